import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from lowcut.app.files.tuning import suggest_for_file
from support.acoustics import butterworth, noise
from support.command import lowcut_here
from support.sounds import at_peak, bass_line, hum, voice


def test_suggest_finds_a_voice_late_in_one_channel():
    sound = np.concatenate([np.zeros(70 * 16000), voice(16000, 120, 20)])
    soundfile.write("talk.flac", np.column_stack([0 * sound, sound + hum(sound, 16000, 50)]), 16000)
    found = json.loads(lowcut_here("suggest", "talk.flac", "--json").stdout)
    assert found["lowest_pitch_hz"] == pytest.approx(120, rel=0.05) and found["hum_hz"] == 50
    assert f"--cutoff {found['cutoff_hz']:g} --order {found['order']}" in lowcut_here("suggest", "talk.flac").stdout


def test_a_silent_file_succeeds_and_a_missing_file_fails():
    soundfile.write("quiet.wav", np.zeros(100), 8000)
    result = lowcut_here("suggest", "quiet.wav", "--json")
    assert result.returncode == 0 and not any(json.loads(result.stdout).values())
    assert lowcut_here("suggest", "absent.wav").returncode == 1


def test_the_whole_file_is_read_in_constant_memory():
    peaks_bytes, high, low = [], bass_line(8000, 82.4), bass_line(8000, 41.2)
    for repeats in (1, 10):
        soundfile.write("long.wav", np.concatenate([*[high] * repeats, low, high]), 8000)
        tracemalloc.start()
        assert suggest_for_file(Path("long.wav"))[0].lowest_pitch_hz == pytest.approx(41.2, rel=0.03)
        peaks_bytes.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks_bytes[1] < 1.3 * peaks_bytes[0]


@pytest.fixture
def guests():
    Path("guests").mkdir()
    soundfile.write("guests/high.wav", np.clip(at_peak(voice(16000, 200, 3), 6), -0.5, 0.5), 16000)
    soundfile.write("guests/hiss.wav", noise(16000), 16000)
    soundfile.write("guests/low.wav", voice(16000, 90, 3), 16000)


def test_suggest_judges_each_file_of_a_folder_and_carries_on_after_a_bad_one(guests):
    result = lowcut_here("suggest", "absent.wav", "guests", "--json")
    found = json.loads(result.stdout)
    assert result.returncode == 1 and "absent.wav" in result.stderr
    assert [(Path(each["file"]).stem, each["level"]) for each in found] == [
        ("high", "clipping"),
        ("hiss", "good"),
        ("low", "good"),
    ]
    assert [each["lowest_pitch_hz"] for each in found] == [pytest.approx(200, 0.05), None, pytest.approx(90, 0.05)]


@pytest.mark.parametrize("fallback", [[], ["--cutoff", "70"]])
def test_render_gives_each_file_its_own_filter(guests, fallback):
    result = lowcut_here("render", "guests", "out", "--suggest", "--float", *fallback)
    filters = {name: suggest_for_file(Path(f"guests/{name}.wav"))[0] for name in ("high", "low")}
    filters = {name: (found.cutoff_hz, found.order) for name, found in filters.items()}
    for name, (cutoff_hz, order) in (filters | ({"hiss": (70, 1)} if fallback else {})).items():
        expected = butterworth(soundfile.read(f"guests/{name}.wav")[0], cutoff_hz, 16000, order)
        assert_allclose(soundfile.read(f"out/{name}.wav")[0], expected, rtol=0, atol=1e-6)
        assert any(f"{name}.wav" in line and f"{cutoff_hz:g} Hz" in line for line in result.stdout.splitlines())
    assert "clips" in result.stderr and result.returncode == (0 if fallback else 1)
    assert Path("out/hiss.wav").exists() == bool(fallback) != ("left alone" in result.stderr)


def test_a_rate_too_low_for_suggest_gets_the_given_filter():
    soundfile.write("ecg.wav", x := noise(1000), 250, "DOUBLE")
    result = lowcut_here("render", "ecg.wav", "out.wav", "--suggest")
    assert result.returncode == 1 and "250 Hz" in result.stderr and "Choose its cutoff" in result.stderr
    assert "the given 5 Hz" in lowcut_here("render", "ecg.wav", "out.wav", "--suggest", "--cutoff", 5).stdout
    assert soundfile.read("out.wav")[0] == pytest.approx(butterworth(x, 5, 250, 1), abs=1e-9)
