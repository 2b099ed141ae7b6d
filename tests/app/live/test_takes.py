"""Tests that a take loses no voice, time or peak, and survives the deletion of its file."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support.acoustics import butterworth, db, noise, sine
from support.engines import notices
from support.media import let_write, recording
from support.platforms import linux_only
from support.rig import stream
from support.sounds import speech
from support.virtual_card import virtual_card
from support.waiting import wait_until

pytestmark = pytest.mark.slow

RATE = 16000
FRAMES = 6 * RATE


def said(start_s, end_s, level_db=-12, voice="en"):
    """Return speech that lasts from `start_s` to `end_s`, with silence around it."""
    sound, frames = np.zeros(FRAMES), round((end_s - start_s) * RATE)
    sound[round(start_s * RATE) :][:frames] = 10 ** (level_db / 20) * speech(RATE, voice)[:frames]
    return sound


def hiss(level_db=-70, seed=0):
    return np.random.default_rng(seed).normal(size=FRAMES) * 10 ** (level_db / 20)


def record(inputs, **options):
    rig, recorder = recording("take.wav", with_dry=True, rate=RATE, inputs=2, cutoff=80, order=2, **options)
    for block in np.split(np.column_stack(inputs), 60):
        rig.run(block)
        let_write(recorder)
    recorder.close()
    filtered, dry = (soundfile.read(name, always_2d=True)[0][:, 0] for name in ("take.wav", "take-dry.wav"))
    return filtered, dry, notices(rig)["take"]


@pytest.mark.parametrize(
    ("host", "guest", "is_mono"),
    [
        ((0, 2.5), (3, 6, -12), False),
        ((0, 2.5), (3, 6, -12), True),
        ((0, 6), (2.2, 5, -22), False),  # The guest is quieter, and talks over the host.
        ((0, 2.5), (4, 4.3, -30), False),  # The guest says one word.
        ((3, 6), (0.05, 2, -36), False),  # The guest speaks before the noise floor is known.
    ],
)
def test_auto_records_a_guest_from_the_first_word(host, guest, is_mono):
    first, second = said(*host), said(*guest, voice="en+f3")
    filtered, dry, notice = record([first + hiss(), second + hiss(seed=1)], is_mono=is_mono)
    assert np.abs(dry - first - second)[800:].max() < 0.003
    assert np.abs(filtered - butterworth(first + second, 80, RATE, 2))[800:].max() < 0.003
    assert "inputs 1 and 2" in notice


@pytest.mark.parametrize(
    "other",
    [
        lambda voice: np.zeros(FRAMES),
        lambda voice: hiss(-45, seed=1),
        lambda voice: hiss(seed=1) + sine(50, FRAMES, RATE, 0.05) + sine(250, FRAMES, RATE, 0.01),
        lambda voice: hiss(seed=1) + 0.5 * (np.arange(FRAMES) == 3 * RATE + 5),
        lambda voice: voice,
        lambda voice: 1.2 * np.roll(voice, 3) + hiss(seed=1),
        lambda voice: 0.05 * voice + hiss(seed=1),
    ],
    ids=["nothing", "hiss", "hum", "click", "mono microphone", "laptop pair", "crosstalk"],
)
def test_auto_adds_nothing_to_a_single_microphone(other):
    voice = said(0.5, 6) + hiss()
    filtered, _, notice = record([voice, other(voice)])
    assert np.abs(filtered - butterworth(voice, 80, RATE, 2)).max() < 1e-6 and "inputs" not in notice


def test_a_chosen_input_is_recorded_alone():
    first = said(0, 2.5)
    assert np.abs(record([first, said(3, 6)], channel="1")[1] - first).max() < 1e-7


def test_a_microphone_on_input_2_is_recorded_from_the_start():
    voice = said(1, 6) + hiss()
    with virtual_card(inputs=2) as card:
        card.run(0.2)
        card.engine.recorder.start(Path("take.wav"), with_dry=True)
        for block in np.split(np.column_stack([hiss(-60, seed=1), voice]), 60):
            card.run(block)
            let_write(card.engine.recorder)
    error = soundfile.read("take-dry.wav")[0][:, 0] - voice
    assert np.abs(error).max() < 0.01 and np.abs(error[3 * RATE :]).max() < 1e-6
    assert "inputs" not in notices(card.engine)["take"]


@linux_only
@pytest.mark.parametrize("ending", ["wav", "flac"])
@pytest.mark.parametrize(
    "lose",
    [lambda path: path.unlink(), lambda path: shutil.rmtree(path.parent), lambda path: path.parent.rename("trash")],
    ids=["file", "folder", "trash"],
)
def test_a_deleted_take_is_recovered_in_full(ending, lose):
    Path("show").mkdir()
    rig, recorder = recording(path := Path(f"show/take.{ending}"), with_dry=True)
    x = noise(60_000)
    rig.run(x[:30_000])
    let_write(recorder)
    lose(path)
    let_write(recorder)
    assert "recording continues in" in notices(rig)["rescued"]
    rig.run(x[30_000:])
    recorder.close()
    (rescued,) = recorder.paths
    assert np.abs(soundfile.read(rescued)[0][:, 0] - butterworth(x, 300, 48000)).max() < 3e-7
    assert rescued != path and f"rescued as “{rescued}”" in notices(rig)["take"]


def test_a_flac_take_that_would_clip_is_lowered_by_just_enough():
    rig, recorder = recording("take.flac", with_dry=True)
    rig.run(x := 0.9 * np.sign(sine(100, 200_000, 48000)))
    recorder.close()
    (lowered_db,) = map(float, re.findall(r"lowered by ([\d.]+) dB", notices(rig)["take"]))
    y = soundfile.read("take.flac")[0][:, 1]
    assert np.abs(y - butterworth(x, 300, 48000) * 10 ** (-lowered_db / 20)).max() < 1e-6
    assert -0.011 < db(np.abs(y).max()) < 0 and np.abs(soundfile.read("take-dry.flac")[0][:, 0] - x).max() < 1e-6


class Studio:
    """A rig and a recorder with a simulated clock, which can advance with or without sound."""

    def __init__(self):
        self.now_s = 100.0
        self.rig, self.recorder = recording("take.wav", with_dry=True, clock=lambda: self.now_s)

    def pass_time(self, duration_s, level=None):
        """Advance the clock, and feed a constant `level` to the callback.

        With no `level`, the callback does not run.
        """
        for _ in range(round(duration_s * 10)):
            let_write(self.recorder)
            self.now_s += 0.1
            if level is not None:
                self.rig.run(np.full(4800, level))
        let_write(self.recorder)


def test_time_without_a_device_is_recorded_as_silence():
    studio = Studio()
    for lost_s in (2.5, 0.4):
        studio.pass_time(1.5, level=0.25)
        studio.recorder.stop_stream()
        studio.pass_time(lost_s)
        studio.recorder.start_stream(stream(48000))
    studio.pass_time(1, level=0.25)
    studio.recorder.stop_stream()
    studio.pass_time(3)
    studio.recorder.close()
    dry = soundfile.read("take-dry.wav")[0][:, 0]
    assert np.flatnonzero(np.diff(dry, append=1)) / 48000 == pytest.approx([1.5, 4, 5.5, 5.9, 6.9, 9.9], abs=1e-3)
    assert (
        "3 gaps: 2.5 s of silence at 1.5 s, 0.4 s of silence at 5.5 s, 3.0 s of silence at 6.9 s."
        in notices(studio.rig)["take"]
    )


def test_a_stream_with_no_microphone_is_a_gap_in_the_take():
    studio = Studio()
    studio.pass_time(1, level=0.25)
    studio.recorder.start_stream(stream(44100, inputs=0))
    studio.pass_time(2, level=0.5)
    studio.recorder.start_stream(stream(48000))
    studio.pass_time(1, level=0.25)
    wait_until(lambda: studio.recorder.take.frames == 4 * 48000)
    studio.recorder.close()
    assert np.array_equal(soundfile.read("take-dry.wav")[0][:, 0], np.repeat([0.25, 0, 0, 0.25], 48000))
    assert studio.recorder.paths == [Path("take.wav")]
