import numpy as np
import pytest

from lowcut.dsp.tuning.activity import HOP_S, ActivityDetector
from support.sounds import at_peak, bad_microphone, bass_line, speech


def sounding_s(sound, rate, block_frames=1000):
    detector, starts = ActivityDetector(rate), range(0, len(sound), block_frames)
    return np.concatenate([start + detector.feed(sound[start : start + block_frames]) for start in starts]) / rate


@pytest.mark.parametrize("rate", [8000, 44100])
@pytest.mark.parametrize("seed", range(3))
def test_rumble_hum_and_a_dc_offset_are_not_activity(rate, seed):
    sound = np.pad(bad_microphone(20 * rate, rate, seed), (rate + int(0.018 * rate * seed), 0))
    assert not len(sounding_s(sound, rate))


@pytest.mark.parametrize(
    "played", [lambda: at_peak(speech(16000), -24)[:64000], lambda: bass_line(16000, 41.2)[:64000]]
)
def test_a_voice_or_bass_is_detected_over_rumble_and_hum(played):
    sound = bad_microphone(12 * 16000, 16000) + np.pad(played(), 64000)
    times_s = sounding_s(sound, 16000)
    assert 4 < times_s[0] < 4.3 and 7.5 < times_s[-1] < 8.2 and len(times_s) * HOP_S > 1.2
    assert np.array_equal(times_s, sounding_s(sound, 16000, 77))
