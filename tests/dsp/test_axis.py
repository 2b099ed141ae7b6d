import numpy as np
import pytest

from lowcut.dsp import HighPass, LowPass
from support.acoustics import butterworth, noise


@pytest.mark.parametrize("axis", [1, -1])
def test_blocks_can_be_filtered_along_the_last_axis(axis):
    x, highpass = noise((2, 900)), HighPass(300, 48000, 3)
    y = np.hstack([highpass.process(block, axis=axis) for block in np.split(x, [1, 400], axis=1)])
    assert y == pytest.approx(butterworth(x.T, 300, 48000, 3).T, abs=1e-11)
    assert LowPass().process(x[0], axis=-1) == pytest.approx(LowPass().process(x, axis)[0])


@pytest.mark.parametrize("kind", [HighPass, LowPass])
def test_a_transposed_block_is_refused(kind):
    with pytest.raises(ValueError, match="axis=-1"):
        kind().process(noise((2, 512)))


def test_many_channels_are_accepted_once_the_axis_is_known():
    x, highpass = noise((4, 900)), HighPass(300)
    y = np.vstack([highpass.process(x[:2], axis=0), highpass.process(x[2:])])
    assert y == pytest.approx(butterworth(x, 300, 48000))
    assert HighPass().process(np.zeros((1, 8))).shape == (1, 8)


@pytest.mark.parametrize("kind", [HighPass, LowPass])
@pytest.mark.parametrize("dtype", [np.int16, np.float32, np.float64])
def test_a_masked_sample_counts_as_a_nan(kind, dtype):
    x, is_gap = (1000 * noise((2, 300))).astype(dtype), noise((2, 300), seed=1) > 0.3
    expected = kind().process(np.where(is_gap, np.nan, x), axis=-1)
    x[is_gap] = -9999
    y = kind().process(np.ma.masked_array(x, is_gap), axis=-1)
    assert np.array_equal(y, expected) and y.dtype == expected.dtype and x[is_gap][0] == -9999


def test_a_nonexistent_axis_is_refused():
    with pytest.raises(ValueError, match="axis"):
        HighPass().process(np.zeros(9), axis=1)
