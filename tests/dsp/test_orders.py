"""Steeper slopes, the low-pass, and the unrolled path."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from lowcut.dsp import HighPass, LowPass
from lowcut.dsp.theory.methods import design
from support.acoustics import HALF_POWER_DB, butterworth, db, noise, peak_above_db, response_at, sine

ORDERS = range(1, 9)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("cutoff_hz", "rate"), [(20, 96000), (1000, 44100), (12000, 48000), (23950, 48000)])
def test_output_matches_sosfilt_and_is_half_power_at_the_cutoff(order, cutoff_hz, rate):
    x, highpass = noise((20000, 2)), HighPass(cutoff_hz, rate, order=order)
    y = np.concatenate([highpass.process(block) for block in np.split(x, [1, 1, 700, 9001])])
    assert np.abs(y - butterworth(x, cutoff_hz, rate, order)).max() < 1e-8
    highpass.reset()
    heard = response_at(highpass.process(signal.unit_impulse(120_000)), cutoff_hz, rate)
    assert db(heard) == pytest.approx(HALF_POWER_DB, abs=1e-6)
    assert highpass.response(cutoff_hz) == pytest.approx(heard, abs=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_the_views_and_the_sections_describe_what_is_heard(order):
    coefficients, impulse = design(900, 48000, order=order, high_cut_hz=5000), signal.unit_impulse(200)
    heard = LowPass(5000, 48000).process(HighPass(900, 48000, order).process(impulse))
    assert coefficients.roots.impulse_response(200) == pytest.approx(heard, abs=1e-8)
    assert signal.sosfilt(coefficients.sections, impulse) == pytest.approx(heard, abs=1e-10)


@pytest.mark.parametrize("order", ORDERS)
def test_jumps_of_cutoff_and_of_order_are_silent(order):
    highpass, pieces = HighPass(50, 48000, order), []
    changes = [("cutoff_hz", 50), ("cutoff_hz", 2000), ("cutoff_hz", 50), ("order", 9 - order), ("order", order)] * 2
    for change, block in zip(changes, np.split(sine(220, 120_370, 48000), 10), strict=True):
        setattr(highpass, *change)
        pieces.append(highpass.process(block))
    assert peak_above_db(np.concatenate(pieces), 4000, 48000) < -120


@given(order=st.sampled_from(ORDERS), seed=st.integers(0, 1000))
def test_wild_changes_and_bad_samples_never_unsettle_it(order, seed):
    rng, highpass = np.random.default_rng(seed), HighPass(100, 48000, order)
    for _ in range(20):
        highpass.cutoff_hz, highpass.order = 20 * 1000 ** rng.random(), int(rng.integers(1, 9))
        x = noise(int(rng.integers(2, 900)), seed=seed)
        x[1] = rng.choice([np.nan, np.inf, 0])
        assert np.abs(highpass.process(x)).max() < 3
    highpass.cutoff_hz = 2000
    assert not highpass.process(np.zeros(30000))[-100:].any()


@pytest.mark.parametrize("order", [0, 9, 1.5, "2", True, None])
def test_an_order_out_of_range_names_the_range(order):
    with pytest.raises(ValueError, match="from 1 to 8"):
        HighPass(order=order)


@given(cutoff_hz=st.floats(5, 23990), bad=st.sampled_from([0.0, np.nan, -np.inf]), at=st.integers(0, 1099))
def test_the_unrolled_path_equals_the_plain_kernel(cutoff_hz, bad, at):
    x = np.concatenate([noise(700), np.zeros(400)])
    x[at] = bad
    plain = HighPass(cutoff_hz, 48000)
    too_short_to_unroll = np.concatenate([plain.process(x[start : start + 3]) for start in range(0, len(x), 3)])
    assert np.abs(HighPass(cutoff_hz, 48000).process(x) - too_short_to_unroll).max() < 1e-13


@pytest.mark.parametrize("cutoff_hz", [5, 300, 12000, 23995])
def test_the_low_pass_is_half_power_at_its_cutoff_and_whole_at_dc(cutoff_hz):
    lowpass = LowPass(cutoff_hz, 48000)
    heard = lowpass.process(signal.unit_impulse(50_000))
    assert db(response_at(heard, cutoff_hz, 48000)) == pytest.approx(HALF_POWER_DB, abs=1e-6)
    assert heard.sum() == pytest.approx(1) and lowpass.response(77) == pytest.approx(response_at(heard, 77, 48000))
