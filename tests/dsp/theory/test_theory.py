import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from lowcut.app.state.store import COEFFICIENTS
from lowcut.dsp.theory import derivations
from lowcut.dsp.theory.circuit import analog_gain, nearest_standard_parts
from lowcut.dsp.theory.methods import METHODS, cutoff_for_alpha, design
from support.acoustics import half_power_hz, response_at
from support.rig import Rig


@pytest.mark.parametrize(
    ("method", "true_hz"),
    [("exact", 10000), ("exponential", 7969.5), ("linear", 12000), ("bilinear", 8855), ("rc", None)],
)
def test_each_method_matches_its_drawn_response(method, true_hz):
    rig = Rig(cutoff=10000, method=method)
    heard, coefficients = rig.impulse_response(), rig.store[COEFFICIENTS]
    assert half_power_hz(heard, 48000) == pytest.approx(true_hz, abs=0.5)
    assert coefficients.cutoff_hz == pytest.approx(true_hz, abs=0.5)
    for freq_hz in (100, 5000, 24000):
        assert coefficients.response(freq_hz) == pytest.approx(response_at(heard, freq_hz, 48000), abs=1e-6)


@given(method=st.sampled_from(list(METHODS)), cutoff_hz=st.floats(1, 7000))
def test_cutoff_for_alpha_inverts_the_design(method, cutoff_hz):
    assert cutoff_for_alpha(design(cutoff_hz, 48000, method).alpha, 48000, method) == pytest.approx(cutoff_hz)


@given(share=st.floats(1e-4, 0.4999) | st.just(0.25))
def test_the_three_derivations_give_scipys_filter(share):
    b, a = signal.butter(1, 2 * share, "highpass")
    for derive in (derivations.from_half_power, derivations.from_analog_prototype, derivations.from_sine_and_cosine):
        assert derive(2 * np.pi * share) == pytest.approx((b[0], a[1]), abs=1e-12)


@pytest.mark.parametrize("cutoff_hz", [20, 3000, 12000, 23000])
def test_phase_delay_and_impulse_response_match_scipy(cutoff_hz):
    system, roots = signal.butter(1, cutoff_hz, "highpass", fs=48000), design(cutoff_hz, 48000).roots
    omegas = np.linspace(0.01, 3.1, 40)
    assert roots.phase_rad(omegas) == pytest.approx(np.angle(signal.freqz(*system, omegas)[1]))
    assert roots.group_delay_frames(omegas) == pytest.approx(signal.group_delay(system, omegas)[1], abs=1e-8)
    assert roots.impulse_response(50) == pytest.approx(signal.lfilter(*system, signal.unit_impulse(50)), abs=1e-9)


def test_the_analog_gain_and_standard_parts_are_correct():
    _, reference = signal.freqs(*signal.butter(1, 300, "highpass", analog=True), worN=[10, 300, 9000])
    assert analog_gain([10, 300, 9000], 300) == pytest.approx(abs(reference))
    assert nearest_standard_parts(159.155) == (10_000, 100e-9)
    assert all(abs(nearest_standard_parts(hz).cutoff_hz / hz - 1) < 0.035 for hz in np.geomspace(1, 96000, 200))
