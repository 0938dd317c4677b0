import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from asrport.evaluation import report
from asrport.evaluation.clips import MAX_CLIP_SECONDS, Clip, render_clip, spectrogram
from asrport.evaluation.report import Card, Cards, Figure, render_report
from asrport.evaluation.tables import Table
from asrport.evaluation.word_errors import Step
from asrport.formats.annotation.labels import Label, Tier

HOSTILE = """"'></title></script><b id=x onclick=f()>&amp;<script>document.body.remove()</script>"""

# The page forbids other scripts, so a second page looks at it through a frame.
PROBE = """<iframe src="report.html"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document, audio = page.querySelector("audio"), label = page.querySelector("button");
  audio.play = () => {};
  label.click();
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title, copies: page.body.textContent.split(page.title).length - 1, hint: label.title,
    injected: page.querySelectorAll("b, [onclick]").length, scripts: page.scripts.length,
    picture: page.querySelector("img").naturalHeight, seconds: audio.duration, position: audio.currentTime,
    left: label.offsetLeft / label.parentNode.offsetWidth});
};
</script>"""


def tone(seconds, rate):
    return 0.3 * np.sin(2 * np.pi * 2000 * np.arange(round(seconds * rate)) / rate)


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "tone.wav", tone(20, 8000), 8000)
    return tmp_path / "tone.wav"


def test_a_tone_is_dark_at_its_height_and_time():
    picture = spectrogram(np.append(np.zeros(8000), tone(0.5, 16000)))
    assert picture[:, -20].argmin() / (len(picture) - 1) == pytest.approx(1 - 2000 / 8000, abs=0.01)
    assert (picture.min(axis=0) < 128).argmax() / picture.shape[1] == pytest.approx(0.5, abs=0.005)


def test_clips_are_bounded(recording):
    assert render_clip(Clip(recording))[2:] == (MAX_CLIP_SECONDS, True)
    assert render_clip(Clip(recording, 19, 30))[2:] == (1, False)


def test_a_full_page_and_a_lost_recording_are_explained(recording, monkeypatch):
    monkeypatch.setattr(report, "MAX_MEDIA_BYTES", 1)
    clips = Clip(recording.with_name("lost.wav")), Clip(recording, 0, 1), Clip(recording, 0, 1)
    page = render_report("", "", [], [Cards("Cards", [Card("u", clip=c) for c in clips]), Table("Empty", ["a"], [])])
    assert [page.count(text) for text in ("No audio:", "<audio", "audio is left out", "Empty")] == [1, 1, 1, 0]
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_text_stays_text_and_the_media_load(tmp_path, recording):
    text = HOSTILE
    card = Card(text, text, Clip(recording, 1, 3), [Tier(text, [Label(text, 1.5, 2)])], [Step("S", text, text)])
    sections = [Table(text, [text, "n"], [[text, 1]], ["n"], text), Cards(text, [card], text)]
    (tmp_path / "report.html").write_text(render_report(text, text, [Figure(text, text, text)], sections))
    (tmp_path / "probe.html").write_text(PROBE)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags, "--allow-file-access-from-files", "--dump-dom", (tmp_path / "probe.html").as_uri()]
    dump = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dump)[1])) == {
        "title": text,
        "copies": 17,
        "hint": f"{text}: 500 ms",
        "injected": 0,
        "scripts": 1,
        "picture": 129,
        "seconds": 2,
        "position": 0.5,
        "left": pytest.approx(0.25, abs=0.01),
    }
