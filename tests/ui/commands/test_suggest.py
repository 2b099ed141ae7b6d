import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lowcut.app.files.reading import excerpts, open_sound
from support.command import lowcut_here
from support.sounds import hum, voice

pytestmark = pytest.mark.slow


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


def test_only_about_a_minute_of_a_long_file_is_read():
    soundfile.write("long.wav", np.zeros(1800 * 8000, np.int16), 8000)
    reader = open_sound(Path("long.wav"))
    tracemalloc.start()
    read_s = sum(len(block) for blocks in excerpts(reader) for block in blocks) / 8000
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    reader.close()
    assert 60 <= read_s < 80 and peak_bytes < 3e6
