from asrport.cli.main import windows_arguments


def test_wildcards_are_expanded_but_masks_and_the_values_of_options_are_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.txt", "a.txt", "[a].txt", "%%%_1"):
        (tmp_path / name).touch()
    assert windows_arguments(["score", "[a].txt", "?.txt", "*.ctm"]) == ["score", "[a].txt", "a.txt", "b.txt", "*.ctm"]
    kept = ["--speakers", "%%%_*", "--speakers=%%%_*", "x", "%%%_*", "--tier", "*", "%PATH%"]
    assert windows_arguments(kept) == kept
