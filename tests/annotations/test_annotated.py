"""Copies of users' files with more in them, read back by pympi-ling."""

from xml.etree import ElementTree

import pympi
import pytest

from asrport.annotations.annotated import Annotated, Layer
from asrport.annotations.originals import read_original
from asrport.annotations.segments import Segment, format_segments
from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, whole_labels
from asrport.formats.annotation.subtitles import read_subtitles
from asrport.formats.annotation.textgrid import read_textgrid


@pytest.fixture
def audio(tmp_path):
    (tmp_path / "media").mkdir()
    (path := tmp_path / "media/100% é.wav").touch()
    return path


def written(annotated, kind, target):
    target.parent.mkdir(exist_ok=True)
    target.write_text(annotated.format(kind, target), "utf-8")
    return target


def content(element):
    return element.tag, element.attrib, element.text if not len(element) else [content(each) for each in element]


def test_real_elan_files_lose_nothing(shared, audio, tmp_path):
    files = sorted((shared / "formats/elan").glob("*.eaf"))
    assert len(files) > 5
    for path in files:
        original = read_original(path, audio)
        tier = next(tier for tier in original.tiers if tier.intervals)
        words = [Label("w", one.start - 0.004, one.end + 0.004) for one in whole_labels(tier) if one.end > one.start]
        annotated = Annotated(audio, 1.0, [Layer("", tier.name, [], {"words": words})], original)
        copy = written(annotated, "eaf", tmp_path / "out" / path.name)
        before, after = ElementTree.parse(path), ElementTree.parse(copy)
        for tag in ("TIER", "LINGUISTIC_TYPE", "CONTROLLED_VOCABULARY", "LOCALE", "CONSTRAINT"):
            theirs = [content(each) for each in before.findall(tag)]
            assert [content(each) for each in after.findall(tag)][: len(theirs)] == theirs
        slots = [slot.attrib for slot in before.iter("TIME_SLOT")]
        names = {slot["TIME_SLOT_ID"] for slot in slots}
        assert [slot.attrib for slot in after.iter("TIME_SLOT") if slot.get("TIME_SLOT_ID") in names] == slots
        document = pympi.Eaf(str(copy), suppress_version_warning=True)
        parents, found = (sorted(document.get_annotation_data_for_tier(name)) for name in (tier.name, "words"))
        assert len(found) == len(words)
        assert all(up[0] <= start < end <= up[1] for up, (start, end, _) in zip(parents, found, strict=True))

        grid = read_textgrid(written(annotated, "textgrid", tmp_path / "out/a.TextGrid"))
        texts = [
            [" ".join(one.text for one in own.intervals).split() for own in tiers] for tiers in (grid, original.tiers)
        ]
        assert texts[0][:-1] == texts[1]


def test_a_tier_with_our_name_gives_way_with_its_children(audio, tmp_path):
    document = pympi.Eaf()
    document.add_annotation("default", 0, 900, "a b")
    document.add_tier("words")
    document.add_linguistic_type("within utterance", "Symbolic_Association", timealignable=False)
    document.add_tier("gloss", "within utterance", "words")
    (audio.parent / "film.mp4").touch()
    document.add_linked_file("file:///D:/old/film.mp4", "./gone/film.mp4", "video/mp4")
    document.to_file(str(path := audio.with_suffix(".eaf")))
    layer = Layer("", "default", [], {"words": [Label("a\x07", 0.1, 0.5), Label("<b>", 0.4, 0.95)]})
    copy = written(Annotated(audio, 1.0, [layer], read_original(path, audio)), "eaf", tmp_path / "out/a.eaf")
    found = pympi.Eaf(str(copy), suppress_version_warning=True)
    assert list(found.tiers) == ["default", "words (original)", "gloss", "words"]
    assert found.get_parameters_for_tier("gloss")["PARENT_REF"] == "words (original)"
    assert found.get_annotation_data_for_tier("words") == [(100, 500, "a\ufffd"), (500, 900, "<b>")]
    kind = found.get_parameters_for_tier("words")["LINGUISTIC_TYPE_REF"]
    assert found.linguistic_types[kind]["CONSTRAINTS"] == "Included_In"
    links = [link["RELATIVE_MEDIA_URL"] for link in found.media_descriptors]
    assert links == ["../media/film.mp4", "../media/100% é.wav"]


def test_a_textgrid_grows_for_a_late_label_and_never_loses_a_text(audio, tmp_path):
    grid = Annotated(audio, 2.0, [Layer("", None, [Label("typed", 0, 1)], {})])
    original = read_original(written(grid, "textgrid", tmp_path / "a.TextGrid"), audio)
    late = Annotated(audio, 4.0, [Layer("", "utterances", [Label("late", 3, 4)], {})], original)
    [tier] = read_textgrid(written(late, "textgrid", tmp_path / "b.TextGrid"))
    assert [label[:3] for label in tier.intervals if label.text] == [("typed", 0, 1), ("late", 3, 4)]
    with pytest.raises(InputError, match="no room"):
        Annotated(audio, 2.0, [Layer("", "utterances", [Label("over", 0.2, 0.8)], {})], original).format(
            "textgrid", tmp_path
        )


def test_subtitles(tmp_path):
    segments = [Segment("x <y> & z", 3723.0456, 3725, "A"), Segment("first", 0, 1, "B")]
    assert format_segments(segments, "srt") == (
        "1\n00:00:00,000 --> 00:00:01,000\nfirst\n\n2\n01:02:03,046 --> 01:02:05,000\nx <y> & z\n\n"
    )
    (tmp_path / "a.vtt").write_text(format_segments(segments, "vtt"), "utf-8")
    voices = read_subtitles(tmp_path / "a.vtt")
    assert {tier.name: tier.intervals[0].text for tier in voices} == {"A": "x <y> & z", "B": "first"}
