"""A SIMD version of the first-order high-pass, used while the cutoff is constant. `kernel.py` has the plain version.

The plain equation is y[n] = d[n] + α·y[n−1], with d[n] = b0·(x[n] − x[n−1]). It needs each output before it can start
the next. Substituting the equation into itself gives

    y[n] = d[n] + α·d[n−1] + … + α^(k−1)·d[n−k+1] + α^k·y[n−k]

This form needs only the output from k frames ago, so k frames can be computed together: four of mono, or two of stereo.
"""

import itertools
from typing import Any

from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from .compiling import compiled, intrinsic
from .kernel import is_ordinary
from .state import Record
from .vectors import LANES, VECTOR, Vectors


def _for_channels(channels: int, is_strided: bool = False) -> Any:
    """Build the vectorised first-order loop for 1 or 2 channels. `is_strided` is for one channel out of several."""
    reach = LANES // channels

    @intrinsic
    def run(_: Any, x: Any, y: Any, b0: Any, alpha: Any, x1: Any, y1: Any) -> Any:
        """High-pass filter `x` into `y`, and return the last output. The size of `x` must be a multiple of 4.

        `x1` and `y1` are the input and the output just before this block. They and the result are pairs, which hold the
        left and the right channel's value. For a single channel, both values of a pair are the same.
        """

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            source, target = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 1))
            vectors, index, (b0, alpha) = Vectors(builder), source.nitems.type, values[2:4]
            stride = builder.sdiv(builder.extract_value(source.strides, 0), source.itemsize) if is_strided else None
            powers = list(itertools.accumulate([alpha] * reach, builder.fmul))
            gain, once, twice, in_reach = (vectors.of([each] * LANES) for each in (b0, alpha, powers[1], powers[-1]))
            x1, y1 = (vectors.of(cgutils.unpack_tuple(builder, pair) * (LANES // 2)) for pair in values[4:])
            slots = [cgutils.alloca_once_value(builder, start) for start in (x1, VECTOR(None), y1)]

            def step(place: Any, feedback: Any, may_look_back: bool) -> None:
                last_x, last_pair, last_y = map(builder.load, slots)
                x = vectors.load(source.data, place, stride)
                if may_look_back:  # loading them again is quicker than shuffling the lanes
                    one_back, two_back = (vectors.load(source.data, builder.sub(place, index(k))) for k in (1, 2))
                else:
                    one_back, two_back = (vectors.delayed(x, k * channels, last_x) for k in (1, 2))
                terms = pair = vectors.plus_product(builder.fsub(x, one_back), once, builder.fsub(one_back, two_back))
                if reach == 4:  # the next two terms equal the first two terms from two frames ago
                    terms = vectors.plus_product(pair, twice, vectors.delayed(pair, 2, last_pair))
                y = vectors.plus_product(builder.fmul(gain, terms), feedback, last_y)
                vectors.store(y, target.data, place, stride)
                for slot, value in zip(slots, (x, pair, y), strict=True):
                    builder.store(value, slot)

            # The input is treated as constant before the block, so each frame of the first vector feeds back from y1.
            step(index(0), vectors.of([powers[lane // channels] for lane in range(LANES)]), may_look_back=False)
            with cgutils.for_range_slice(builder, index(LANES), source.nitems, index(LANES)) as (place, _):
                step(place, in_reach, may_look_back=channels == 1 and not is_strided)
            ends = [vectors.lane(builder.load(slots[2]), lane) for lane in (LANES - channels, LANES - 1)]
            return context.make_tuple(builder, signature.return_type, ends)

        pair = types.UniTuple(types.float64, 2)
        return pair(x, y, types.float64, types.float64, pair, pair), generate

    return run


_run_mono, _run_stereo, _run_one_of_many = _for_channels(1), _for_channels(2), _for_channels(1, is_strided=True)


@compiled
def try_unrolled(bank: Record, first: Record, last: Record, x: NDArray, y: NDArray) -> int:
    """Try to filter with the SIMD code for the first order. Return the number of frames filtered. [audio thread]

    `x` is either a whole stereo block or a single channel. `first` and `last` hold the state of the left and the right
    channel. For a single channel, pass the same record as both.

    Only the final state is checked, not each sample. If that state is NaN, huge or tiny, this returns 0 and leaves
    `first` and `last` unchanged. The caller must then filter the block again, one sample at a time.
    """
    frames, x1, y1 = len(x) - len(x) % LANES, (first.x1, last.x1), (first.y1, last.y1)
    if frames == 0:
        return 0
    if x.shape[1] == 2:
        ends = _run_stereo(x[:frames], y, bank.b0, bank.alpha, x1, y1)
    elif x.strides[0] == x.itemsize:
        ends = _run_mono(x[:frames], y, bank.b0, bank.alpha, x1, y1)
    else:
        ends = _run_one_of_many(x[:frames], y, bank.b0, bank.alpha, x1, y1)
    if not (is_ordinary(ends[0], first.y1) and is_ordinary(ends[1], last.y1)):
        return 0
    first.x1, last.x1 = x[frames - 1, 0], x[frames - 1, x.shape[1] - 1]
    first.y1, last.y1 = ends
    return frames
