import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from asrport.corpus import cache
from asrport.corpus.features import OnlineCmn, extract
from asrport.corpus.frame_source import FrameSource
from asrport.corpus.utterance import Utterance
from asrport.errors import Skipped
from asrport.formats.audio.stream import read_audio
from asrport.formats.cache_folder import cache_folder
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.formats.htk.parameters import Parameters, write_parameters
from asrport.frontend.augment import Perturbation
from asrport.frontend.front_end import DEFAULT_FRONT_END, FrontEnd
from asrport.workers.job import Job
from asrport.workers.threads import Workers

BY_UTTERANCE = FrontEnd.from_config(DEFAULT_FRONT_END.to_config() | {"CMNSCOPE": "utterance"})


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("ASRPORT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def utterances(tmp_path):
    made = []
    for i in range(4):
        (path := tmp_path / f"folder{i % 2}" / f"{i}.wav").parent.mkdir(exist_ok=True)
        soundfile.write(path, np.random.default_rng(i).normal(0, 0.02 * (1 + i), 8000 + 800 * i), 16000)
        made.append(Utterance(f"u{i}", path, f"s{i % 2}", None, str(i)))
    return made


@pytest.fixture
def computed(monkeypatch):
    """The ids of the utterances whose frames did not come from the cache."""
    ids, compute = [], FrameSource.compute
    monkeypatch.setattr(FrameSource, "compute", lambda self, each: ids.append(each.id) or compute(self, each))
    return ids


def speech_of(utterances, front_end=DEFAULT_FRONT_END, jobs=1, perturbation=None):
    return extract(front_end, utterances, Job(Workers(jobs), Skipped()), perturbation)


def content(features):
    return [each.frames().tobytes() for each in features]


def test_means_by_utterance_and_by_speaker(utterances):
    for each in speech_of(utterances, BY_UTTERANCE):
        np.testing.assert_array_equal(each.frames(), BY_UTTERANCE.compute(*read_audio(each.utterance.audio)))
    features = speech_of(utterances, FrontEnd.from_config(DEFAULT_FRONT_END.to_config() | {"CMNFRAMES": "all"}))
    assert [(each.frame_count, each.seconds) for each in features] == [(48, 0.5), (53, 0.55), (58, 0.6), (63, 0.65)]
    np.testing.assert_allclose(np.vstack([features[0].frames(), features[2].frames()]).mean(axis=0), 0, atol=1e-4)
    assert features[0].frames()[:, -1].mean() < -1  # the quieter of the two


def test_bad_utterances_are_named_and_the_rest_go_on(utterances, tmp_path):
    utterances[0].audio.write_bytes(b"not audio at all")
    utterances[1] = replace(utterances[1], start=0.1, end=0.11)
    utterances[3] = replace(utterances[3], audio=tmp_path / "gone.wav")
    skipped = Skipped()
    assert [each.utterance.id for each in extract(DEFAULT_FRONT_END, utterances, Job(Workers(2), skipped))] == ["u2"]
    for name, cause in {"u0": "not audio", "u1": "too short", "u3": "cannot be read"}.items():
        assert cause in skipped.reasons[name]


def test_only_what_changed_is_computed_again(utterances, computed):
    first = content(speech_of(utterances))
    computed.clear()
    assert content(speech_of(utterances)) == first
    speech_of(utterances[1:], BY_UTTERANCE)
    assert computed == []
    os.utime(utterances[1].audio, (1, 1))
    speech_of([*utterances[:3], replace(utterances[3], start=0.1)])
    assert computed == ["u1", "u3"]
    speech_of(utterances[:1], FrontEnd.from_config(DEFAULT_FRONT_END.to_config() | {"NUMCHANS": "24"}))
    assert computed == ["u1", "u3", "u0"]


@pytest.mark.parametrize("damage", [lambda d: b"junk" + d[4:], lambda d: d[:-9], lambda d: d[:-40] + b"?" + d[-39:]])
def test_damage_is_mended_once(utterances, root, computed, damage):
    features = speech_of(utterances)
    expected = content(features)
    for shard in root.rglob("*.frames"):
        shard.write_bytes(damage(shard.read_bytes()))
    assert content(features) == content(speech_of(utterances)) == expected
    computed.clear()
    assert content(speech_of(utterances)) == expected
    assert computed == []


def test_handles_pickle_and_outlive_the_cache(utterances, root):
    features = speech_of(utterances, perturbation=Perturbation(0.9, noise=True))
    expected = content(features)
    shutil.rmtree(root)
    assert content(pickle.loads(pickle.dumps(features))) == expected


def test_jobs_and_concurrent_runs_change_nothing(utterances, root):
    expected = content(speech_of(utterances))
    shutil.rmtree(root)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda jobs: content(speech_of(utterances, jobs=jobs)), [1, 2, 2, 3])) == [expected] * 4


def test_eviction_takes_the_oldest_and_spares_what_is_in_use(utterances, root, monkeypatch):
    features = [speech_of([each])[0] for each in utterances]
    shards = sorted(root.rglob("*.frames"), key=lambda shard: shard.stat().st_size)
    (stranger := shards[0].with_name("notes.txt")).write_text("mine")
    for age, path in enumerate([stranger, *shards]):
        os.utime(path, (age, age))
    features[0].frames()
    for cap, left in [(sum(s.stat().st_size for s in shards) - 1, [0, 2, 3]), (0, [0])]:
        monkeypatch.setenv("ASRPORT_CACHE_GB", str(cap / 1e9))
        cache.evict(cache_folder("features"))
        assert [i for i, shard in enumerate(shards) if shard.exists()] == left
    assert stranger.exists()


def test_a_group_that_another_run_evicts_meanwhile_is_passed_over(utterances, root, monkeypatch):
    speech_of(utterances)
    group, iterdir = next(root.rglob("*.frames")).parent, Path.iterdir

    def listed_too_late(folder):
        if folder == group:
            shutil.rmtree(group)
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", listed_too_late)
    cache.evict(group.parent)
    assert not group.exists()


def test_an_unwritable_cache_is_replaced(utterances, root, computed):
    root.write_text("a file in the way")
    assert len(content(speech_of(utterances))) == len(computed) == 4


def test_perturbed_copies_are_other_speakers(utterances):
    [slow] = speech_of(utterances[:1], perturbation=Perturbation(0.8, room=True, seed=2))
    assert (slow.utterance.id, slow.utterance.speaker) == ("u0~speed0.8~room~seed2", "s0~speed0.8~room~seed2")
    assert slow.seconds == 0.625
    assert speech_of(utterances[:1], perturbation=Perturbation())[0].utterance == utterances[0]


@pytest.mark.parametrize("kind", ["MFCC_0", "MFCC_0_Z"])
def test_a_segment_of_a_parameter_file_is_centred_only_once(tmp_path, kind):
    frames = np.random.default_rng(0).normal(5, 1, (50, 13)).astype(np.float32)
    write_parameters(tmp_path / "a.mfc", Parameters(frames, ParameterKind.parse(kind), 0.01))
    front_end = FrontEnd.from_config({"TARGETKIND": "MFCC_0_Z", "CMNSCOPE": "speaker"})
    [features] = speech_of([Utterance("a", tmp_path / "a.mfc", "s", None, "a", 0.1, 0.3)], front_end)
    mean = 0 if kind.endswith("Z") else frames[10:30].mean(axis=0)
    np.testing.assert_allclose(features.frames(), frames[10:30] - mean, atol=1e-5)


def test_live_frames_use_the_mean_so_far(utterances):
    live = OnlineCmn(DEFAULT_FRONT_END, memory_seconds=1e9)
    for heard in (utterances[:1], utterances[:3:2]):
        latest = speech_of(heard)[-1]
        np.testing.assert_allclose(live(latest.uncentred()), latest.frames(), atol=1e-4)
