import numpy as np
import pytest
from scipy import signal

from lowcut.app.state.advice import explain, level_advice
from lowcut.dsp.tuning.level import LevelCheck
from lowcut.dsp.tuning.suggestion import suggest
from support.acoustics import noise, sine
from support.sounds import at_peak, bass_line, plucked, sung, voice

RATE = 44100
SAID = voice(RATE, 110, 3)


def level_of(sound):
    (check := LevelCheck()).feed(np.round(sound * 2**15) / 2**15)
    return check.level


@pytest.mark.parametrize("ceiling_dbfs", [0, -1, -20])
@pytest.mark.parametrize(("drive_db", "is_resampled"), [(3, False), (12, False), (12, True), (30, True)])
def test_clipping_is_found_at_any_level(ceiling_dbfs, drive_db, is_resampled):
    sound = at_peak(np.clip(at_peak(SAID, drive_db), -1, 1), ceiling_dbfs)
    level = level_of(signal.resample_poly(sound, 160, 147) if is_resampled else sound)
    assert level_advice(level) == "Your microphone clips. Lower its gain."


def test_round_peaks_are_not_clipping():
    tones = [sine(freq_hz, RATE, RATE) for freq_hz in (20, 50, 441, 1000, 11025)]
    for sound in (SAID, sung(RATE), plucked(RATE), bass_line(RATE, 41), noise(RATE), *tones):
        assert [level_of(at_peak(sound, peak_dbfs)).verdict for peak_dbfs in (-0.1, -12, -30)] == ["good"] * 3


@pytest.mark.parametrize("offset", [0, 0.03])
def test_a_quiet_voice_is_told_how_much_gain_it_lacks_and_still_gets_a_cutoff(offset):
    found = suggest([at_peak(SAID, -45)[:, None] + offset], RATE)
    assert explain(found).startswith("Your microphone is very quiet. Raise its gain by about 30 dB. There is ")


def test_an_empty_room_and_an_unused_channel_are_not_a_quiet_microphone():
    room = noise(len(SAID), 1e-4)
    assert "quiet" not in explain(suggest([room[:, None]], RATE))
    assert suggest([np.column_stack([room, SAID])], RATE).level.verdict == "good"
