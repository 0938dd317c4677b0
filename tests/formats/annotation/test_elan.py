import pytest
from elan_files import eaf, tier

from asrport.errors import InputError
from asrport.formats.annotation.elan import media_links, parse_elan, read_elan
from asrport.formats.annotation.labels import Label

STORY = eaf(tier("A", [("čaj & co", 2, 3), ("", 0.5, 1)], PARTICIPANT="Ana"), tier("ft", [("tea", 0)], PARENT_REF="A"))


def saved(folder, content):
    (folder / "a.eaf").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "a.eaf"


@pytest.mark.parametrize(
    "content",
    [
        STORY,
        "\ufeff\n" + STORY.replace("\n", "\r\n").replace("č", "c\u030c\u202b"),
        STORY.encode("utf-16"),
        STORY.replace("UTF-8", "ISO-8859-2").encode("iso-8859-2"),
        STORY.replace("č", "c&#x30C;").replace("?>", "?><!DOCTYPE ANNOTATION_DOCUMENT>"),
    ],
    ids=["clean", "windows", "utf-16", "declared", "references"],
)
def test_tiers_in_order_of_time_with_their_empty_annotations(tmp_path, content):
    said, translation = read_elan(saved(tmp_path, content))
    assert said.intervals == [Label("", 0.5, 1), Label("čaj & co", 2, 3)]
    assert (said.participant, said.ids, said.parent) == ("Ana", ("A.1", "A.0"), None)
    assert (translation.parent, translation.intervals) == ("A", [Label("tea", 2, 3)])


def test_the_document_keeps_text_as_it_was_typed(tmp_path):
    document = parse_elan(saved(tmp_path, STORY.replace("čaj ", "c\u030caj\u00a0")))
    assert document.findtext(".//ANNOTATION_VALUE") == "c\u030caj\u00a0& co"


def test_slots_without_a_time_share_out_their_parent(tmp_path):
    text = eaf(tier("A", [("a b c", 1, 4)]), tier("w", [("a", 1, 9), ("b", 9, 9), ("c", 9, 4)], PARENT_REF="A"))
    text = (
        text.replace(' TIME_VALUE="9000"', "").replace('REF1="ts5"', 'REF1="ts4"').replace('REF1="ts7"', 'REF1="ts6"')
    )
    assert read_elan(saved(tmp_path, text))[1].intervals == [Label("a", 1, 2), Label("b", 2, 3), Label("c", 3, 4)]


def test_a_subdivision_follows_its_chain_and_not_the_file(tmp_path):
    text = eaf(tier("A", [("", 1, 4)]), tier("w", [("b", 0), ("a", 0)], PARENT_REF="A"))
    text = text.replace('ID="w.0"', 'ID="w.0" PREVIOUS_ANNOTATION="w.1"')
    assert [label.text for label in read_elan(saved(tmp_path, text))[1].intervals] == ["a", "b"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"boom"', 'SYSTEM "secret.txt"'])
def test_entities_are_never_expanded(tmp_path, entity, encoding):
    text = STORY.replace("?>", f"?>\n<!DOCTYPE d [<!ENTITY e {entity}>]>").replace("tea", "&e;")
    with pytest.raises(InputError, match=r"a\.eaf:2: declares XML entities"):
        read_elan(saved(tmp_path, text.encode(encoding)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STORY[:-60], r"a\.eaf:\d+: is damaged"),
        ("<html/>", "not an ELAN file"),
        (STORY.replace('REF2="ts2"', 'REF2="ts9"'), "time slot that does not exist"),
        (STORY.replace('REF="A.0"', 'REF="ft.0"'), "ft.0, which has no time"),
        (STORY.replace('"2000"', '"nan"'), "not a number"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_elan(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("url", "names"),
    [
        ("file:///home/ana/my%20a.wav", ("/home/ana/my%20a.wav", "/home/ana/my a.wav", "my%20a.wav", "my a.wav")),
        ("file:///C:/data/a.wav", ("C:/data/a.wav", "a.wav")),
        ("file://server/share/a.wav", ("a.wav",)),
        ("file:////server/share/a.wav", ("a.wav",)),
        ("https://archive.invalid/a.wav", ("a.wav",)),
    ],
)
def test_an_address_gives_only_a_name(tmp_path, url, names):
    path = saved(tmp_path, eaf(media=[{"MEDIA_URL": url}]))
    assert media_links(parse_elan(path), path)[0].names == names
