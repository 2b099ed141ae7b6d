"""Tests of the exports for PipeWire and Equalizer APO. The first runs in PipeWire, and the second is only parsed."""

import re
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from support.acoustics import butterworth, noise, sine
from support.command import lowcut, lowcut_here, read_report
from support.media import make
from support.pipewire import MIC, RATE, PipeWireDesktop
from support.platforms import linux_only
from support.waiting import wait_until


def through_microphone(desktop, sound):
    """Play `sound` into the microphone, and return recordings of that microphone and of lowcut's filtered one.

    Each recording is trimmed to start at its first sound.
    """
    with desktop.recording(MIC, "lowcut_microphone") as recorded:
        wait_until(lambda: (MIC, "lowcut_microphone_input") in desktop.links())
        desktop.play(np.concatenate([np.zeros(RATE // 4), sound]))
        time.sleep(len(sound) / RATE + 1)
    return [channel[np.argmax(np.abs(channel) > 1e-4) :][: len(sound)] for channel in recorded]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "cutoff_hz", "rate", "impulse"),
    [(8, 80, RATE, 'a "b" é\\.wav'), (2, 300, 96000, "fast.wav"), (3, 300, RATE, None), (2, 300, 96000, None)],
)
def test_the_pipewire_export_makes_a_filtered_microphone(order, cutoff_hz, rate, impulse):
    desktop, flags = PipeWireDesktop(), ["--impulse", impulse] if impulse else []
    version = re.search(r"(\d+)\.(\d+)\.(\d+)", desktop.run("pipewire", "--version")).groups()
    if not impulse and tuple(map(int, version)) < (0, 3, 69):
        desktop.stop()
        pytest.skip("needs PipeWire 0.3.69")
    made = lowcut_here("design", "--cutoff", cutoff_hz, "--order", order, "--rate", rate, "--code", "pipewire", *flags)
    desktop.drop_in(made.stdout)

    def is_right():
        if rate == RATE:
            before, after = through_microphone(desktop, noise(RATE // 2, 0.2))
            return after == pytest.approx(butterworth(before, cutoff_hz, RATE, order), abs=1e-5)
        # The cutoff must stay the same when PipeWire runs at another rate. Newer versions resample an impulse response.
        before, after = through_microphone(desktop, sine(cutoff_hz, RATE // 2, RATE, 0.3))
        gain = after[8000:16000].std() / before[8000:16000].std()
        return gain == pytest.approx(0.5**0.5, abs=0.02 if impulse else 1e-3)

    with desktop:
        assert "lowcut microphone" in desktop.run("pactl", "list", "sources")
        if order == 8:  # The exported microphone must not become lowcut's own input, nor get a twin.
            desktop.pactl("set-default-source", "lowcut_microphone")
            lowcut("live", "--duration", 0.1, "--report", "report.json", **desktop.env)
            assert read_report()["input"] == "Built-in Microphone"
            assert "An exported filter" in lowcut("live", "--virtual-mic", "--duration", 30, **desktop.env).stderr
            desktop.pactl("set-default-source", MIC)
        assert any(is_right() for _ in range(10))  # A busy server puts dropouts into some recordings, so try several.


def test_an_impulse_response_never_replaces_another_file():
    Path("ir.wav").write_text("precious")
    result = lowcut_here("design", "--cutoff", 80, "--code", "pipewire", "--impulse", "ir.wav")
    assert result.returncode and not result.stdout and Path("ir.wav").read_text() == "precious"


def test_an_exported_impulse_response_can_be_exported_again():
    for cutoff_hz, order in [(80, 2), (80, 2), (12000, 1), (20, 8), (120, 1)]:
        result = lowcut_here(
            "design", "--cutoff", cutoff_hz, "--order", order, "--code", "pipewire", "--impulse", "ir.wav"
        )
        response = soundfile.read("ir.wav")[0]
        assert "ir.wav" in result.stdout
        assert response == pytest.approx(butterworth(np.arange(len(response)) == 0, cutoff_hz, RATE, order), abs=1e-6)
    # A filtered recording must not be mistaken for an impulse response.
    make("ir.wav", butterworth(np.append(noise(5000), np.zeros(5000)), 80, RATE), "FLOAT")
    assert lowcut_here("design", "--cutoff", 80, "--code", "pipewire", "--impulse", "ir.wav").returncode == 2


@pytest.mark.parametrize(
    ("cutoff_hz", "order", "rate", "is_refused"),
    [(1, 2, 96000, True), (5, 2, 48000, True), (20, 8, 192000, True), (1, 1, 96000, False), (20, 2, 48000, False)],
)
def test_the_pipewire_export_refuses_filters_unsafe_in_float32(cutoff_hz, order, rate, is_refused):
    result = lowcut_here("design", "--cutoff", cutoff_hz, "--order", order, "--rate", rate, "--code", "pipewire")
    assert (result.returncode == 2, not result.stdout, "--impulse FILE" in result.stderr) == (is_refused,) * 3


def test_the_equalizer_apo_export_is_right_at_every_rate():
    text = lowcut_here("design", "--cutoff", 5000, "--order", 3, "--code", "equalizer-apo").stdout
    head, *branches = re.split(r"^(?:Else)?If: sampleRate == (\d+)\n", text, flags=re.MULTILINE)
    assert "Replace all of config.txt" in head
    assert head.endswith("\nStage: capture\n") and text.endswith("\nEndIf:\n") and text.count("\nIf:") == 1
    assert {"16000", "44100", "48000"} <= set(branches[::2]) and "8000" not in branches
    x = noise(2000)
    for rate, lines in zip(branches[::2], branches[1::2], strict=True):
        rows = re.findall(r"^Filter: ON IIR Order 2 Coefficients((?: [-+0-9.eE]+){6})$", lines, re.MULTILINE)
        sections = np.array([row.split() for row in rows], float)
        assert signal.sosfilt(sections, x) == pytest.approx(butterworth(x, 5000, int(rate), 3), abs=1e-12)


def test_a_rate_that_is_too_high_for_the_cutoff_is_left_out():
    result = lowcut_here("design", "--cutoff", 1e-8, "--code", "equalizer-apo")
    assert result.returncode == 0 and "== 96000" in result.stdout and "== 192000" not in result.stdout


def test_pipewire_still_starts_if_the_filter_cannot_load():
    desktop = PipeWireDesktop()
    desktop.drop_in(lowcut_here("design", "--cutoff", 80, "--code", "pipewire").stdout.replace("bq_raw", "bq_unknown"))
    with desktop:
        sources = desktop.run("pactl", "list", "sources")
        assert "Built-in Microphone" in sources and "lowcut" not in sources


@linux_only
@pytest.mark.parametrize(("version", "status"), [("0.3.65", 2), ("1.4.2", 0)])
def test_the_export_is_refused_for_an_installed_pipewire_that_is_too_old(monkeypatch, tmp_path, version, status):
    Path("pipewire").write_text(f"#!/bin/sh\necho Linked with libpipewire {version}\n")
    Path("pipewire").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    result = lowcut_here("design", "--cutoff", 80, "--code", "pipewire")
    assert (result.returncode, "--impulse" in result.stderr, not result.stdout) == (status, bool(status), bool(status))
