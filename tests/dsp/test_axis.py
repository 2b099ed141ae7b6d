import warnings

import numpy as np
import pytest

from lowcut.dsp import HighPass, LowPass
from support.acoustics import butterworth, noise


@pytest.mark.parametrize("axis", [1, -1])
def test_time_may_run_along_the_last_axis_block_by_block(axis):
    x, highpass = noise((2, 900)), HighPass(300, 48000, 3)
    y = np.hstack([highpass.process(block, axis=axis) for block in np.split(x, [1, 400], axis=1)])
    assert y == pytest.approx(butterworth(x.T, 300, 48000, 3).T, abs=1e-11)
    assert LowPass().process(x[0], axis=-1) == pytest.approx(LowPass().process(x, axis)[0])


def test_a_shape_that_is_plainly_the_wrong_way_round_warns_and_gives_what_it_always_did():
    x = noise((2, 900))
    with pytest.warns(UserWarning, match="axis=-1") as caught:
        y = HighPass(300).process(x)
    assert caught[0].filename == __file__ and y == pytest.approx(butterworth(x, 300, 48000))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        HighPass().process(x, axis=0), HighPass().process(x.T), HighPass().process(np.zeros((1, 8)))


def test_an_axis_that_is_not_there_is_refused():
    with pytest.raises(ValueError, match="axis"):
        HighPass().process(np.zeros(9), axis=1)
