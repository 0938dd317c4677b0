"""Finding and cutting speech, in synthetic sound and in real speech."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.signal
import soundfile
import synthetic

from asrport.annotations.annotated import doubtful_words
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.diarization.voices import split_by_voice
from asrport.errors import Skipped
from asrport.formats.audio.stream import read_audio
from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.phonetics.orthography import Orthography
from asrport.search.result import Word
from asrport.transcription.drafts import drafted_segments
from asrport.transcription.empty_segments import EmptySegment
from asrport.vad.features import measure_cues
from asrport.vad.file_vad import Vad
from asrport.workers.job import Job
from asrport.workers.threads import Workers

TIME = np.arange(8 * synthetic.RATE) / synthetic.RATE


def pieces(samples, scale=32768):
    cues = measure_cues([(scale * samples).astype(np.float32)], synthetic.RATE)
    return Vad.of(cues, len(samples) / synthetic.RATE).pieces(0, np.inf)


def test_cues_do_not_depend_on_the_blocks():
    samples = np.random.default_rng(0).normal(0, 500, 20_000).astype(np.float32)
    whole, cut = measure_cues([samples], 16_000), measure_cues(np.array_split(samples, 37), 16_000)
    assert len(whole.held) == 63
    assert cut.bands == pytest.approx(whole.bands, abs=1e-3)
    assert cut.held == pytest.approx(whole.held, abs=1e-4)


@pytest.mark.parametrize(
    "sound",
    [
        lambda rng: 0 * TIME,
        lambda rng: rng.normal(0, 0.1, len(TIME)),
        lambda rng: rng.normal(0, 0.05, len(TIME)) * (1.05 + np.sin(25 * TIME)),
        lambda rng: 0.1 * np.sign(np.sin(2 * np.pi * 100 * TIME)),
        lambda rng: synthetic.music(8, rng),
    ],
    ids=["zeros", "hiss", "gusts", "buzz", "music"],
)
def test_no_speech_is_found_in(sound):
    rng = np.random.default_rng(1)
    quiet = rng.normal(0, 1e-3, synthetic.RATE)
    assert pieces(np.concatenate([quiet, sound(rng), quiet])) == []


def test_speech_without_a_long_pause_is_cut_between_words():
    rng = np.random.default_rng(2)
    samples, phones = synthetic.say(rng.choice(synthetic.WORDS, 150), rng)
    found = pieces(samples)
    assert len(found) > 2
    assert all(8 <= end - start <= 30 for start, end in found)
    assert all(any(start <= first and last <= end for start, end in found) for _, first, last in phones)


@pytest.mark.parametrize("gain", [1, 0.03, 0.0003])
def test_real_speech_is_kept_at_any_level(shared, gain):
    clips = [read_audio(one.audio)[0] for one in read_corpus(shared / "speech/sentences", Skipped()).utterances[::4]]
    found = pieces(np.concatenate([part for clip in clips for part in (clip, np.zeros(16_000))]), gain)
    edges = np.cumsum([0, *(len(clip) / 16_000 + 1 for clip in clips)])
    for first, last in pairwise(edges):
        assert sum(max(min(end, last) - max(start, first), 0) for start, end in found) > 0.8 * (last - first - 1)


def voiced_syllables(count, rng):
    """Synthetic vowels of 0.2 s each, with a falling pitch."""
    time = np.arange(synthetic.RATE // 5) / synthetic.RATE
    syllables = []
    for _ in range(count):
        pitch, centres = rng.uniform(110, 150), synthetic.RESONANCES[rng.choice(list("aiue"))]
        hertz = pitch * np.arange(1, 30)[:, None]
        gains = sum(1 / (1 + ((hertz - centre) / 70) ** 2) for centre in centres)
        sound = (gains * np.sin(2 * np.pi * hertz * (time - 0.2 * time**2))).sum(axis=0)
        syllables.append(0.1 * np.hanning(len(time)) * sound / sound.std())
    return np.concatenate(syllables)


@pytest.mark.parametrize("pause", [0.2, 1.0])
def test_a_much_quieter_voice_gets_pieces_of_its_own(pause):
    rng, gap = np.random.default_rng(3), np.zeros(round(pause * synthetic.RATE))
    found = pieces(np.concatenate([part for n in range(6) for part in (voiced_syllables(8, rng) / 25 ** (n % 2), gap)]))
    expected = [(n * (1.6 + pause), n * (1.6 + pause) + 1.6) for n in range(6)]
    np.testing.assert_allclose(found, expected, atol=0.25)


def test_a_faint_unvoiced_sound_between_sentences_is_not_speech():
    rng, gap = np.random.default_rng(3), np.zeros(synthetic.RATE)
    speech, whisper = voiced_syllables(8, rng), synthetic.say(synthetic.WORDS[:2], rng)[0] / 25
    assert len(pieces(np.concatenate([gap, whisper, gap]))) == 1
    assert len(pieces(np.concatenate([speech, gap, whisper, gap, speech]))) == 2


def test_a_long_utterance_is_divided_at_its_longest_pause():
    starts = [n * 0.5 + 0.3 * (n >= 11) + 2 * (n >= 28) for n in range(30)]
    words = [Word(f"w{n}", start + 1, start + 1.5, 0.2 if n == 4 else 0.9) for n, start in enumerate(starts)]
    segments = list(drafted_segments("talk", EmptySegment(None, "", None, None, [(0, 20)]), [words], Orthography()))
    assert [len(one.text.split()) for one in segments] == [11, 17, 2]
    assert [time for one in segments for time in (one.start, one.end)] == pytest.approx(
        [0.75, 6.65, 6.65, 15.55, 17.05, 18.55]
    )
    assert [label.text for label in doubtful_words(words)] == ["w4? 20 %"]


def test_voices_are_told_apart(tmp_path):
    corpus = synthetic.write_corpus(tmp_path / "two", 36, seed=4, voices=(1, 1))
    for path in corpus.folder.glob("v1-*.wav"):  # through a dull microphone
        soundfile.write(path, scipy.signal.lfilter([0.1], [1, -0.95], soundfile.read(path)[0]), synthetic.RATE)
    (corpus.folder / "utt2spk").write_text("".join(f"{name} all\n" for name in corpus.words))
    features = extract(DEFAULT_FRONT_END, read_corpus(corpus.folder, Skipped()).utterances, Job(Workers(1)))
    pairs = {(one.utterance.id[:2], one.utterance.speaker) for one in split_by_voice(DEFAULT_FRONT_END, features)}
    assert len(pairs) == len({group for _, group in pairs}) == 2
