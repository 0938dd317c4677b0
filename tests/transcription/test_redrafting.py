"""Rounds of drafting and correcting, with a stand-in for the recogniser that never says the same thing twice."""

import tempfile
from itertools import count, pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pympi
import pytest
import soundfile
import synthetic
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from praatio import textgrid as praat

from asrport.annotations.templates import Template
from asrport.corpus.read import read_corpus
from asrport.decoding.timed_words import TimedUtterance
from asrport.errors import Skipped
from asrport.phonetics.orthography import Orthography
from asrport.search.result import Word
from asrport.transcription.drafts import DraftLayout
from asrport.transcription.planning import Planner
from asrport.transcription.transcribing import Transcriber
from asrport.workers.job import Job
from asrport.workers.threads import Workers

SPANS = [(1000 + 2500 * n, 2400 + 2500 * n) for n in range(4)]
GUESSES = count()


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    rng = np.random.default_rng(0)
    samples = rng.normal(0, 1e-3, 11 * synthetic.RATE)
    for start, _ in SPANS:
        said = synthetic.say(["masi", "lu"], rng)[0]
        samples[start * synthetic.RATE // 1000 :][: len(said)] = said
    soundfile.write(path := tmp_path_factory.mktemp("rounds") / "talk.wav", samples, synthetic.RATE)
    return path


def guess(pieces):
    def words(one):
        edges = pairwise(np.linspace(one.start + 0.05, one.end - 0.05, 3).round(2).tolist())
        return [Word(f"guess{next(GUESSES)}", *span, 0.3) for span in edges]

    return [TimedUtterance(one, words(one)) for one in pieces]


def redraft(path, template=None, tiers=(), **layout):
    """Draft the recording beside `path`, with whatever is there, and save the result in its place."""
    utterances = read_corpus(path.with_suffix(".wav"), Skipped(), tier=tiers).utterances
    [[draft]] = Transcriber(guess, Orthography(), Planner(tiers, Job(Workers(1)))).transcribe(utterances)
    layout = DraftLayout(template and Template.read(template), **layout)
    path.write_text(draft.format(path.suffix[1:].lower(), path, layout), "utf-8")


def home(sound, folder, suffix=".eaf"):
    (folder / sound.name).hardlink_to(sound)
    return (folder / sound.name).with_suffix(suffix)


def rows(path):
    """Each tier's (start, end, text) in ms, read without the product."""
    if path.suffix == ".TextGrid":
        tiers = praat.openTextgrid(str(path), includeEmptyIntervals=False).tiers
        return {t.name: [(round(1000 * a), round(1000 * b), text) for a, b, text in t.entries] for t in tiers}
    document = ElementTree.parse(path)
    times = {slot.get("TIME_SLOT_ID"): int(slot.get("TIME_VALUE")) for slot in document.iter("TIME_SLOT")}
    spans, found = {}, {}
    for tier in document.iter("TIER"):
        found[tier.get("TIER_ID")] = []
        for one in tier.iterfind("ANNOTATION/*"):
            span = spans.get(one.get("ANNOTATION_REF")) or [times[one.get(f"TIME_SLOT_REF{n}")] for n in (1, 2)]
            spans[one.get("ANNOTATION_ID")] = span
            found[tier.get("TIER_ID")] += [(*span, one.findtext("ANNOTATION_VALUE"))] * bool(one[0].text)
    return found


def retype(path, tier, row, text):
    """Change one annotation, as ELAN or Praat would."""
    if path.suffix == ".TextGrid":
        grid = praat.openTextgrid(str(path), includeEmptyIntervals=False)
        entries = [(a, b, text if round(1000 * a) == row[0] else old) for a, b, old in grid.getTier(tier).entries]
        grid.replaceTier(tier, grid.getTier(tier).new(entries=entries))
        grid.save(str(path), "short_textgrid", includeBlankSpaces=True)
    else:
        document = ElementTree.parse(path)
        values = [one for one in document.iterfind(f"TIER[@TIER_ID='{tier}']//ANNOTATION_VALUE") if one.text]
        values[rows(path)[tier].index(row)].text = text
        document.write(path, "utf-8")


def project(**tiers):
    """An ELAN document whose tiers are given as (parent, constraint, participant)."""
    document = pympi.Eaf()
    document.remove_tier("default")
    for name, (parent, constraint, participant) in tiers.items():
        document.add_linguistic_type(constraint or "top", constraint, timealignable="Symbolic" not in str(constraint))
        document.add_tier(name, constraint or "top", parent, part=participant)
    return document


def checked(path):
    return [" ".join(one.words) for one in read_corpus(path.with_suffix(".wav"), Skipped()).utterances if one.words]


ACTIONS = st.tuples(st.sampled_from(["edit", "confirm", "empty", "word", "note", "redraft"]), st.integers(0, 7))


@settings(max_examples=25, phases=[Phase.generate])  # shrinking would take minutes
@given(st.sampled_from([".eaf", ".TextGrid"]), st.booleans(), st.lists(ACTIONS, min_size=4, max_size=10))
def test_nothing_typed_or_confirmed_is_lost(sound, suffix, is_dialogue, actions):
    path = home(sound, Path(tempfile.mkdtemp(dir=sound.parent)), suffix)
    if is_dialogue:
        document = project(Ana=(None, None, "Ana"), Bo=(None, None, "Bo"))
        for number, span in enumerate(SPANS):
            document.add_annotation(("Ana", "Bo")[number % 2], *span, "")
        document.to_file(str(path.with_suffix(".eaf")))
    redraft(path)
    if suffix != ".eaf":
        path.with_suffix(".eaf").unlink(missing_ok=True)
    names, safe, beneath = list(rows(path)), {}, {}
    for step, (action, number) in enumerate([*actions, ("redraft", 0)]):
        before = rows(path)
        said = [(name, row) for name in ("utterances", "Ana", "Bo") for row in before.get(name, ())]
        name, row = said[number % len(said)] if said else (None, None)
        if action == "redraft" or not said:
            redraft(path)
            after = rows(path)
            assert set(after) <= set(names)
            assert sorted(checked(path)) == sorted(safe.values())
            assert set(beneath) <= {text for tier in after.values() for *_, text in tier}
            stale = {(name, row) for name, row in said if row in after[name] and (name, row[0]) not in safe}
            assert all((name, row[0]) in beneath.values() for name, row in stale)
            continue
        below = {"confirm": "unchecked", "word": "words", "note": "doubts"}.get(action)
        tier = below and (f"{name} - " * is_dialogue + below)
        inside = [one for one in before.get(tier, ()) if row[0] <= one[0] < row[1] and one[2] not in beneath]
        if action == "edit":
            retype(path, name, row, safe.setdefault((name, row[0]), f"typed{step} ŋé"))
        elif action == "empty":
            retype(path, name, row, "")
            safe.pop((name, row[0]), None)
        elif action == "confirm" and inside:
            retype(path, tier, inside[0], "")
            safe[name, row[0]] = row[2]
        elif inside and (action == "note" or any(one[0] == row[0] for one in before.get(tier[:-5] + "unchecked", ()))):
            retype(path, tier, inside[0], f"own{step}")
            beneath[f"own{step}"] = name, row[0]


@pytest.mark.parametrize("suffix", [".eaf", ".TextGrid"])
def test_deleting_the_tier_confirms_a_whole_file(sound, tmp_path, suffix):
    redraft(path := home(sound, tmp_path, suffix), words=False, doubts=False)
    assert list(rows(path)) == ["utterances", "unchecked"] and not checked(path)
    if suffix == ".eaf":
        (document := pympi.Eaf(str(path), suppress_version_warning=True)).remove_tier("unchecked")
        document.to_file(str(path))
    else:
        (grid := praat.openTextgrid(str(path), includeEmptyIntervals=False)).removeTier("unchecked")
        grid.save(str(path), "long_textgrid", includeBlankSpaces=True)
    before = checked(path)
    redraft(path)
    assert checked(path) == before and len(before) == 4


def test_a_template_gives_its_tiers_and_a_word_an_annotation(sound, tmp_path):
    one, many = "Symbolic_Association", "Symbolic_Subdivision"
    tiers = {"ref@A": (None, None), "tx@A": ("ref@A", one), "wd@A": ("tx@A", many), "ge@A": ("wd@A", one)}
    document = project(**{name: (*each, "A") for name, each in (tiers | {"ft@A": ("tx@A", one)}).items()})
    document.add_controlled_vocabulary("parts of speech")
    document.add_annotation("ref@A", 0, 900, "secret.001")
    document.add_linked_file("file:///secret.wav", "./secret.wav", "audio/x-wav")
    document.to_file(str(template := tmp_path / "project.etf"))
    redraft(path := home(sound, tmp_path), template)
    assert "secret" not in path.read_text("utf-8") and "parts of speech" in path.read_text("utf-8")
    first = rows(path)
    assert list(first) == [*document.tiers, "words", "doubts", "unchecked"] and first["ft@A"] == []

    glossed = ElementTree.parse(path)
    for tier, above, place in (("ge@A", "wd@A", 0), ("ft@A", "tx@A", 1)):
        parent = glossed.findall(f"TIER[@TIER_ID='{above}']/ANNOTATION/*")[place].get("ANNOTATION_ID")
        text = f'<REF_ANNOTATION ANNOTATION_ID="a900{place}" ANNOTATION_REF="{parent}"><ANNOTATION_VALUE>mine'
        glossed.find(f"TIER[@TIER_ID='{tier}']").append(
            ElementTree.fromstring(f"<ANNOTATION>{text}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>")
        )
    glossed.write(path, "utf-8")
    redraft(path, template)
    second = rows(path)
    assert list(second) == list(first) and not checked(path)
    assert [old == new for old, new in zip(first["tx@A"], second["tx@A"], strict=True)] == [True, False, False, False]
    assert [second[tier] for tier in ("ge@A", "ft@A")] == [[(*row[:2], "mine")] for row in first["tx@A"][:2]]
    assert second["wd@A"] == [(a, b, word) for a, b, text in second["tx@A"] for word in text.split()]


def test_each_speaker_gets_the_templates_tiers(sound, tmp_path):
    project(**{"tx@A": (None, None, "A"), "ft@A": ("tx@A", "Symbolic_Association", "A")}).to_file(
        str(tmp_path / "t.etf")
    )
    (tmp_path / "wav.scp").write_text(f"talk {sound}\n")
    (tmp_path / "segments").write_text("".join(f"u{n} talk {a / 1000} {b / 1000}\n" for n, (a, b) in enumerate(SPANS)))
    (tmp_path / "utt2spk").write_text("u0 A\nu1 Bo\nu2 A\nu3 Bo\n")
    [[draft]] = Transcriber(guess, Orthography(), Planner((), Job(Workers(1)))).transcribe(
        read_corpus(tmp_path, Skipped()).utterances
    )
    path = tmp_path / "talk.eaf"
    path.write_text(draft.format("eaf", path, DraftLayout(Template.read(tmp_path / "t.etf"), False, False)), "utf-8")
    assert [row[:2] for row in rows(path)["tx@Bo"]] == SPANS[1::2]
    translation = pympi.Eaf(str(path), suppress_version_warning=True).get_parameters_for_tier("ft@Bo")
    assert (translation["PARENT_REF"], translation["PARTICIPANT"]) == ("tx@Bo", "Bo")


def test_a_toolbox_tier_is_filled_word_by_word(sound, tmp_path):
    document = project(ref=(None, None, "A"), tx=("ref", "Symbolic_Subdivision", "A"))
    for number, span in enumerate(SPANS):
        document.add_annotation("ref", *span, f"talk.00{number}")
    document.to_file(str(path := home(sound, tmp_path)))
    for _ in range(2):
        redraft(path)
        assert [row[:2] for row in rows(path)["tx"]] == sorted(SPANS * 2) and not checked(path)


def test_new_utterances_lie_within_a_parent_that_is_there_and_a_stray_does_not_stop_them(sound, tmp_path):
    document = project(ref=(None, None, "A"), transcription=("ref", "Included_In", "A"))
    document.add_annotation("ref", 0, 6900, "talk.001")
    document.tiers["transcription"][2].pop("PARENT_REF")  # the library takes any child for a symbolic one
    document.add_annotation("transcription", *SPANS[0], "typed")
    document.add_annotation("transcription", 2900, 3000, "")
    document.tiers["transcription"][2]["PARENT_REF"] = "ref"
    document.to_file(str(path := home(sound, tmp_path)))
    redraft(path)
    parents = sorted(pympi.Eaf(str(path), suppress_version_warning=True).get_annotation_data_for_tier("ref"))
    assert len(parents) == 2 and parents[0][1] <= parents[1][0] and len(rows(path)["transcription"]) == 4
    assert all(any(a <= start < end <= b for a, b, _ in parents) for start, end, _ in rows(path)["transcription"])
