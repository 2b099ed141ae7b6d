import functools

import numpy as np
import pytest
from scipy import signal

from lowcut.dsp.analysis.transfer import TransferMeter
from lowcut.dsp.synthesis.demo import demo_loop
from lowcut.dsp.synthesis.noise_and_sweep import pink_noise, white_noise
from support.acoustics import butterworth, db, half_power_hz, noise, sine


def measure(x, y, rate=48000):
    meter = TransferMeter(rate)
    meter.feed(x[rate // 4 :].astype(np.float32), y[rate // 4 :].astype(np.float32))
    return meter.estimate()


@pytest.mark.parametrize("rate", [44100, 48000])
@pytest.mark.parametrize("make", [pink_noise, white_noise, demo_loop])
def test_the_cutoff_is_measured_within_one_percent(make, rate):
    loop = make(rate)
    for index, cutoff_hz in enumerate(np.geomspace(50, 15000, 9)):
        x = np.roll(loop, -index * 31_337)[: 3 * rate]
        assert measure(x, butterworth(x, cutoff_hz, rate), rate).cutoff_hz == pytest.approx(cutoff_hz, rel=0.01)


@pytest.mark.parametrize(
    "sections",
    [
        signal.bessel(3, 700, "highpass", fs=48000, output="sos"),
        signal.cheby1(4, 1, 5000, "highpass", fs=48000, output="sos"),
    ],
)
def test_the_meter_finds_the_cutoff_of_other_filter_types(sections):
    other, x = functools.partial(signal.sosfilt, sections), noise(144_000)
    estimate = measure(x, other(x))
    assert estimate.cutoff_hz == pytest.approx(half_power_hz(other(signal.unit_impulse(4000)), 48000), rel=0.01)
    _, reference = signal.sosfreqz(sections, worN=estimate.freqs_hz, fs=48000)
    assert estimate.gain_db[estimate.gain_db > -40] == pytest.approx(db(reference)[estimate.gain_db > -40], abs=0.3)


@pytest.mark.parametrize("x", [np.zeros(144_000), sine(300, 144_000, 48000), sine(1234.5, 144_000, 48000, 0.1)])
def test_silence_or_a_single_sine_gives_no_cutoff(x):
    estimate = measure(x, butterworth(x, 300, 48000))
    assert estimate.is_settled and estimate.cutoff_hz is None and len(estimate.freqs_hz) <= 1


def test_bands_with_no_input_or_no_coherence_are_hidden():
    x = butterworth(noise(144_000), 2000, 48000, order=16)
    estimate = measure(x, butterworth(x, 300, 48000))
    assert estimate.freqs_hz.min() > 800 and estimate.cutoff_hz is None
    assert measure(noise(144_000), noise(144_000, seed=1)).cutoff_hz is None


@pytest.mark.parametrize(
    ("b", "a", "has_no_cutoff"),
    [
        ([0.44, -0.44], [1, -0.44], True),
        ([1], [1], True),
        (*signal.butter(1, 1, "highpass", fs=48000), False),
        (*signal.butter(1, 23900, "highpass", fs=48000), False),
    ],
    ids=["rc", "a wire", "below the lowest band", "above the highest band"],
)
def test_no_cutoff_is_reported_only_for_a_fully_measured_band(b, a, has_no_cutoff):
    meter, x = TransferMeter(48000), np.random.default_rng(0).normal(0, 0.1, 3 * 48000)
    meter.feed(x, signal.lfilter(b, a, x))
    assert meter.estimate().has_no_cutoff == has_no_cutoff
