import json

import pytest
import soundfile

from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid


def write_grid(path, phones, edges, tier="phones"):
    path.parent.mkdir(parents=True, exist_ok=True)
    labels = list(map(Label, phones.split(), edges, edges[1:]))
    path.write_text(format_textgrid([Tier("words", [Label("w", edges[0], edges[-1])]), Tier(tier, labels)], 1))


@pytest.fixture
def folders(tmp_path):
    for name in ("x/one", "x/moved", "y/one", "y/lost", "y/broken"):
        write_grid(tmp_path / f"ref/{name}.TextGrid", "a b", [0.1, 0.3, 0.5])
    write_grid(tmp_path / "hyp/x/one.TextGrid", "sil a b sp", [0, 0.1, 0.32, 0.54, 0.6])
    write_grid(tmp_path / "hyp/moved.textgrid", "a b", [0.1, 0.3, 0.5], tier="Ann - Phone")
    write_grid(tmp_path / "hyp/y/one.TextGrid", "a x b", [0.1, 0.2, 0.3, 0.5])
    write_grid(tmp_path / "hyp/new.TextGrid", "a", [0.1, 0.2])
    (tmp_path / "hyp/y/broken.TextGrid").write_text("nonsense")
    return tmp_path / "ref", tmp_path / "hyp"


def test_errors_are_measured_at_both_ends_of_every_phone(run, folders):
    result = json.loads(run("score", *folders, "--json").stdout)
    assert (result["files"], result["boundaries"], result["median_ms"]) == (3, 12, 0)
    assert result["mean_ms"] == pytest.approx((20 + 20 + 40 + 100) / 12)
    assert [result[f"within_{ms}_ms"] * 12 / 100 for ms in (10, 20, 50)] == pytest.approx([8, 10, 11])
    assert [part["mean_ms"] for part in result["folders"].values()] == [10, 25]


def test_no_file_vanishes(run, folders):
    ran = run("score", *folders, "--json")
    result = json.loads(ran.stdout)
    assert (result["missing"], list(result["failed"]), result["extra"]) == (["y/lost"], ["y/broken"], ["new"])
    assert (result["differing"], result["insertions"]) == (["y/one"], 1)
    assert all(name in ran.stderr for name in ("y/lost", "y/broken", "new"))


def test_two_files_and_another_tier(run, folders):
    files = folders[0] / "y/lost.TextGrid", folders[1] / "new.TextGrid"
    assert json.loads(run("score", *files, "--tier", "words", "--json").stdout)["mean_ms"] == 150
    assert "(words, phones)" in run("score", *files, "--tier", "tones", code=1).stderr
    assert "--diff is for transcripts" in run("score", *files, "--diff", code=2).stderr


def test_the_table_and_the_report(run, folders, tmp_path):
    soundfile.write(folders[0] / "y/one.wav", [0.1, -0.1] * 8000, 16000)
    table = run("score", *folders, "--folders", "--report", tmp_path / "b.html", "--corpus", folders[0]).stdout
    assert table.splitlines()[2].split()[:7] == ["y", "1", "1", "1", "1", "4", "25.0"]
    page = (tmp_path / "b.html").read_text()
    assert page.count("<audio") == 1
    assert "largest 100 ms, at 0.30 s" in page


def test_every_corrected_textgrid_can_be_compared(run, shared):
    folder = shared / "speech/alignment"
    result = json.loads(run("score", folder, folder, "--json").stdout)
    assert (result["files"], result["failed"], len(result["folders"])) == (1064, {}, 28)
