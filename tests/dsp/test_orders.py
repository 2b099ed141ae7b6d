"""Tests of the higher orders, the low-pass, and the unrolled fast paths."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from lowcut.dsp import HighPass, LowPass
from lowcut.dsp.filters import FixedHighPass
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
def test_the_roots_and_sections_match_the_filter_output(order):
    coefficients, impulse = design(900, 48000, order=order, high_cut_hz=5000), signal.unit_impulse(200)
    heard = LowPass(5000, 48000).process(HighPass(900, 48000, order).process(impulse))
    assert coefficients.roots.impulse_response(200) == pytest.approx(heard, abs=1e-8)
    assert signal.sosfilt(coefficients.sections, impulse) == pytest.approx(heard, abs=1e-10)


@pytest.mark.parametrize("order", ORDERS)
def test_cutoff_and_order_jumps_cause_no_clicks(order):
    highpass, pieces = HighPass(50, 48000, order), []
    changes = [("cutoff_hz", 50), ("cutoff_hz", 2000), ("cutoff_hz", 50), ("order", 9 - order), ("order", order)] * 2
    for change, block in zip(changes, np.split(sine(220, 120_370, 48000), 10), strict=True):
        setattr(highpass, *change)
        pieces.append(highpass.process(block))
    assert peak_above_db(np.concatenate(pieces), 4000, 48000) < -120


@given(order=st.sampled_from(ORDERS), seed=st.integers(0, 1000))
def test_the_filter_stays_stable_under_random_changes(order, seed):
    rng, highpass = np.random.default_rng(seed), HighPass(100, 48000, order)
    for _ in range(20):
        highpass.cutoff_hz, highpass.order = 20 * 1000 ** rng.random(), int(rng.integers(1, 9))
        x = noise(int(rng.integers(2, 900)), seed=seed)
        x[1] = rng.choice([np.nan, np.inf, 0])
        assert np.abs(highpass.process(x)).max() < 3
    highpass.cutoff_hz = 2000
    assert not highpass.process(np.zeros(30000))[-100:].any()


@pytest.mark.parametrize("order", [0, 9, 1.5, "2", True, None])
def test_an_invalid_order_is_refused_with_the_range(order):
    with pytest.raises(ValueError, match="from 1 to 8"):
        HighPass(order=order)


@settings(max_examples=200)
@given(
    cutoff_hz=st.floats(5, 23990),
    order=st.sampled_from([1, 1, 1, *range(2, 9)]),
    channels=st.integers(1, 3),
    bad=st.sampled_from([0.0, 0.0, np.nan, -np.inf]),
    at=st.integers(0, 1099),
    cuts=st.lists(st.integers(0, 1100), max_size=6),
)
def test_the_fast_paths_match_the_plain_kernel(cutoff_hz, order, channels, bad, at, cuts):
    x = np.concatenate([noise((700, channels)), np.zeros((400, channels)), noise((60, channels))])
    x[at, at % channels] = bad

    def filtered(places):
        """Filter `x` in blocks that are split at `places`.

        A glide at the end checks that the filter's state is correct.
        """
        highpass = HighPass(cutoff_hz, 48000, order)
        blocks = [highpass.process(block, 0) for block in np.split(x[:1130], places)]
        highpass.cutoff_hz = 1000
        return np.concatenate([*blocks, highpass.process(x[1130:], 0)])

    too_short_for_a_quick_path = filtered(range(3, 1130, 3))
    assert np.abs(filtered(sorted(cuts)) - too_short_for_a_quick_path).max() < (1e-13 if order == 1 else 1e-11)


@pytest.mark.parametrize("order", [2, 7, 8])
@pytest.mark.parametrize("cutoff_hz", [300, 12000])
def test_a_steep_tail_reaches_zero_with_no_denormal(order, cutoff_hz):
    y = HighPass(cutoff_hz, 48000, order).process(np.concatenate([noise(500), np.zeros(30000)]).astype(np.float32))
    assert not y[-100:].any() and np.mean((y != 0) & (np.abs(y) < np.finfo(np.float32).tiny)) < 0.002


@pytest.mark.parametrize("cutoff_hz", [5, 300, 12000, 23995])
def test_the_low_pass_is_at_half_power_at_the_cutoff(cutoff_hz):
    lowpass = LowPass(cutoff_hz, 48000)
    heard = lowpass.process(signal.unit_impulse(50_000))
    assert db(response_at(heard, cutoff_hz, 48000)) == pytest.approx(HALF_POWER_DB, abs=1e-6)
    assert heard.sum() == pytest.approx(1) and lowpass.response(77) == pytest.approx(response_at(heard, 77, 48000))


def test_restarting_a_fixed_filter_also_clears_its_high_cut():
    fixed, x = FixedHighPass(design(300, 48000, order=3, high_cut_hz=1000)), noise((100, 2))
    expected = LowPass(1000, 48000).process(HighPass(300, 48000, 3).process(x))
    assert np.array_equal(fixed.process(x), expected)
    fixed.reset()
    assert np.array_equal(fixed.process(x), expected)
    fixed.start_from_offsets(np.array([0.5, -0.25]))
    assert np.abs(fixed.process(np.tile([0.5, -0.25], (100, 1)))).max() < 1e-12
