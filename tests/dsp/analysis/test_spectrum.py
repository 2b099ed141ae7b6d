import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lowcut.dsp.analysis.spectrum import LogSpectrum
from lowcut.dsp.synthesis.demo import demo_loop
from lowcut.dsp.synthesis.noise_and_sweep import pink_noise, sweep, white_noise
from support.acoustics import butterworth, db, sine

SPECTRA = {rate: LogSpectrum(rate) for rate in (8000, 44100, 48000, 192000)}


def levels_db(x, rate=48000):
    spectrum = SPECTRA[rate]
    windows = x[: len(x) // spectrum.frames * spectrum.frames].reshape(-1, spectrum.frames)
    return 10 * np.log10(spectrum.power(windows.astype(np.float32)).mean(axis=0) + 1e-30)


def level_at(levels, freq_hz):
    return np.interp(freq_hz, SPECTRA[48000].freqs_hz, levels)


@given(rate=st.sampled_from(list(SPECTRA)), position=st.floats(0, 1))
def test_a_full_scale_sine_reads_0_db_at_its_frequency(rate, position):
    freq_hz = 20 * (0.45 * rate / 20) ** position
    levels = levels_db(sine(freq_hz, SPECTRA[rate].frames, rate), rate)
    assert levels.max() == pytest.approx(0, abs=0.15)
    assert SPECTRA[rate].freqs_hz[levels.argmax()] == pytest.approx(freq_hz, rel=0.02)


def test_tones_at_20_and_40_hz_are_resolved():
    levels = levels_db(sine(20, 16384, 48000) + sine(40, 16384, 48000))
    assert level_at(levels, 30) < min(level_at(levels, 20), level_at(levels, 40)) - 15


@pytest.mark.parametrize("loud", [slice(-1500, None), slice(-5000)], ids=["start", "end"])
def test_the_spectrum_is_smooth_where_two_fft_sizes_meet(loud):
    spectrum = SPECTRA[48000]
    sounds = np.random.default_rng(0).normal(0, 0.001, (40, spectrum.frames)).astype(np.float32)
    sounds[:, loud] *= 100
    levels = 10 * np.log10(spectrum.power(sounds).mean(axis=0))
    assert abs(level_at(levels, 400) - level_at(levels, 1200)) > 15 and np.abs(np.diff(levels)).max() < 4


def test_pink_noise_is_flat_and_white_rises_three_db_an_octave():
    pink, white = levels_db(pink_noise(48000)), levels_db(white_noise(48000))
    assert np.ptp(level_at(pink, np.geomspace(1500, 20000, 40))) < 2
    assert level_at(white, 16000) - level_at(white, 2000) == pytest.approx(9, abs=1)
    assert white[-1] - level_at(white, 12000) == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize("make", [pink_noise, white_noise, sweep, demo_loop])
@pytest.mark.parametrize("rate", [8000, 44100])
def test_built_in_sounds_have_headroom_and_repeat_smoothly(make, rate):
    loop = make(rate)
    assert -20 < db(np.abs(loop).max()) < -3
    assert abs(loop[0] - loop[-1]) < 4 * np.diff(loop).std()


def test_the_demo_has_rumble_and_hum_that_the_filter_removes():
    loop = demo_loop(48000)
    before, after = levels_db(loop), levels_db(butterworth(loop, 300, 48000))
    assert level_at(before, 50) > level_at(before, 1000) + 10
    assert level_at(before, 25) > level_at(before, 1000)
    assert level_at(after, 50) < level_at(before, 50) - 15
    assert db(butterworth(loop, 300, 48000).std() / loop.std()) < -6
