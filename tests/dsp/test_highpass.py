import math
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from lowcut import dsp
from lowcut.dsp import HighPass, exact_alpha
from support.acoustics import HALF_POWER_DB, butterworth, db, noise, peak_above_db, sine

RATES = [8000, 16000, 44100, 48000, 96000, 192000]


def impulse_gain_db(highpass, freq_hz):
    """Return the gain at `freq_hz`, from the Fourier transform of the whole impulse response."""
    impulse = np.zeros(int(30 / (1 - abs(highpass.alpha))) + 10)
    impulse[0] = 1
    phases = 2 * np.pi * freq_hz / highpass.sample_rate * np.arange(len(impulse))
    return db(np.sum(highpass.process(impulse) * np.exp(-1j * phases)))


@pytest.mark.parametrize("rate", RATES)
def test_output_is_at_half_power_at_the_cutoff(rate):
    for cutoff_hz in [*np.geomspace(5, 0.4999 * rate, 12), rate / 4]:
        assert impulse_gain_db(HighPass(cutoff_hz, rate), cutoff_hz) == pytest.approx(HALF_POWER_DB, abs=1e-6)


def test_the_filter_blocks_dc_and_passes_nyquist():
    assert impulse_gain_db(HighPass(300, 48000), 0) < -200
    assert impulse_gain_db(HighPass(300, 48000), 24000) == pytest.approx(0, abs=1e-9)


@given(
    rate=st.sampled_from(RATES),
    share=st.floats(1e-5, 0.4999) | st.floats(-1e-7, 1e-7).map(lambda offset: 0.25 + offset) | st.just(0.25),
)
def test_alpha_matches_a_fifty_digit_reference(rate, share):
    cutoff_hz = share * rate
    with mpmath.workdps(50):
        omega = 2 * mpmath.pi * mpmath.mpf(cutoff_hz) / rate
        reference = 0 if cutoff_hz == rate / 4 else (1 - mpmath.sin(omega)) / mpmath.cos(omega)
        assert abs(exact_alpha(cutoff_hz, rate) - reference) < 1e-14


@given(
    cutoff_hz=st.floats(5, 23990),
    channels=st.sampled_from([1, 2, 3, 17]),
    cuts=st.lists(st.integers(0, 1500), max_size=12),
    order=st.sampled_from("CF"),
)
def test_any_split_into_blocks_matches_scipy(cutoff_hz, channels, cuts, order):
    x = np.asarray(noise((3000, channels)), order=order)[::2]
    highpass = HighPass(cutoff_hz, 48000)
    blocks = np.split(x, sorted([*cuts, 7, 7, 8]))
    y = np.concatenate([highpass.process(block) for block in blocks])
    assert np.abs(y - butterworth(x, cutoff_hz, 48000)).max() < 1e-11


def test_a_glide_does_not_depend_on_the_block_size():
    x, outputs = noise(9000), []
    for block_frames in (9000, 37):
        highpass = HighPass(50, 48000)
        highpass.process(x[:10])
        highpass.cutoff_hz = 2000
        outputs.append(
            np.concatenate([highpass.process(x[i : i + block_frames]) for i in range(0, 9000, block_frames)])
        )
    assert np.abs(outputs[0] - outputs[1]).max() < 1e-13


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(100,), (100, 1), (100, 2), (0,), (0, 2)])
def test_process_keeps_the_type_the_shape_and_the_input(dtype, shape):
    x = noise(shape).astype(dtype)
    before = x.copy()
    y = HighPass().process(x)
    assert (y.dtype, y.shape) == (dtype, shape)
    assert np.array_equal(x, before)


@pytest.mark.slow
def test_read_only_integer_and_byte_swapped_arrays_work():
    x = np.arange(50.0)
    x.flags.writeable = False
    for variant in (x, x.astype(np.int16), x.astype(">f8"), list(x)):
        assert HighPass().process(variant) == pytest.approx(butterworth(x, 1000, 48000))


def test_response_matches_scipy():
    freqs_hz = np.linspace(0, 24000, 50)
    _, reference = signal.freqz(*signal.butter(1, 15000, "highpass", fs=48000), worN=freqs_hz, fs=48000)
    assert HighPass(15000, 48000).response(freqs_hz) == pytest.approx(reference, abs=1e-12)


def test_cutoff_jumps_settle_quickly_without_clicks():
    rate, segment = 48000, 12_037
    x = sine(220, 8 * segment, rate)
    highpass, pieces = HighPass(50, rate), []
    for index, cutoff_hz in enumerate([50, 2000] * 4):
        highpass.cutoff_hz = cutoff_hz
        pieces.append(highpass.process(x[index * segment :][:segment]))
        settled = slice(round(0.06 * rate), None)
        target = butterworth(x, cutoff_hz, rate)[index * segment :][:segment]
        assert np.abs(pieces[-1] - target)[settled].max() < (10 ** (0.1 / 20) - 1) * np.abs(target[settled]).max()
    assert peak_above_db(np.concatenate(pieces), 4000, rate) < -120


def test_a_cutoff_set_before_the_first_block_does_not_glide():
    x, highpass = noise(500), HighPass(50, 48000)
    for cutoff_hz in (3000, 200):
        highpass.cutoff_hz = cutoff_hz
        assert highpass.process(x) == pytest.approx(butterworth(x, cutoff_hz, 48000), abs=1e-12)
        highpass.reset()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_silence_after_sound_reaches_zero_with_no_denormal(dtype):
    y = HighPass(300, 48000).process(np.concatenate([noise(100), np.zeros(48000)]).astype(dtype))
    assert not y[-1000:].any()
    assert np.abs(y[y != 0]).min() >= np.finfo(dtype).tiny


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1.7e308])
def test_a_bad_sample_does_not_affect_later_output(bad):
    x = noise(4000)
    spoilt = x.copy()
    spoilt[[100, 101, 999]] = bad, -bad, bad
    highpass = HighPass(1000, 48000)
    y = np.concatenate([highpass.process(spoilt[:1000]), highpass.process(spoilt[1000:])])
    assert np.abs(y).max() < 2
    assert y[1500:] == pytest.approx(butterworth(x, 1000, 48000)[1500:], abs=1e-11)


@pytest.mark.parametrize("cutoff_hz", [0, -1, 24000, 1e9, math.nan, math.inf])
def test_an_invalid_cutoff_is_refused_with_the_range(cutoff_hz):
    highpass = HighPass(300, 48000)
    with pytest.raises(ValueError, match="between 0 and 24000 Hz"):
        highpass.cutoff_hz = cutoff_hz
    assert (highpass.cutoff_hz, highpass.alpha) == (300, exact_alpha(300, 48000))


@pytest.mark.parametrize("rate", [0, -48000, math.nan, math.inf])
def test_an_invalid_rate_is_refused_with_the_range(rate):
    with pytest.raises(ValueError, match="above 0 Hz"):
        HighPass(100, rate)


def test_an_invalid_block_is_refused_with_a_remedy():
    highpass = HighPass()
    highpass.process(np.zeros((4, 2)))
    with pytest.raises(ValueError, match="reset"):
        highpass.process(np.zeros(4))
    with pytest.raises(ValueError, match="frames, channels"):
        highpass.process(np.zeros((2, 2, 2)))
    with pytest.raises(TypeError, match="float32"):
        highpass.process(np.zeros(4, complex))


@pytest.mark.slow
def test_the_filter_works_inside_another_frozen_program(tmp_path):
    """A frozen program starts with an empty cache. The low-pass loads like the high-pass, but compiles faster."""
    program = (
        f"import sys; sys.frozen, sys._MEIPASS = True, {str(tmp_path)!r}\n"
        "import numpy; from lowcut.dsp import LowPass\n"
        "print(LowPass(100, 48_000).process(numpy.ones(48_000))[-1])"
    )
    assert abs(float(subprocess.check_output([sys.executable, "-c", program])) - 1) < 1e-9


def test_the_package_lists_its_public_names_and_refuses_others():
    assert all(name in dir(dsp) and getattr(dsp, name).__name__ == name for name in dsp.__all__)
    assert not hasattr(dsp, "Coefficients")
