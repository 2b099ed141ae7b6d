"""A quicker way through the first-order high-pass while its cutoff is at rest. `kernel.py` is the plain way.

The plain equation waits for each output before it can start the next. With d[n] = b0·(x[n] − x[n−1]),

    y[n+k] = (d[n+k] + α·d[n+k−1] + … + α^k·d[n]) + α^(k+1)·y[n−1]

and the bracket needs no earlier output. For eight values of k at once, it takes three vector steps: add α times the
vector shifted by one place, then α² times that shifted by two, then α⁴ times that shifted by four. Numba has no vector
type, so that loop is written for LLVM, which fits it to any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from .compiling import compiled, intrinsic
from .kernel import LARGEST_SAMPLE, SMALLEST_SAMPLE
from .state import Record

GROUP_FRAMES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), GROUP_FRAMES)
_LANE = ir.IntType(32)


class _Lanes:
    """Emits arithmetic on eight float64s."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def of(self, scalars: list) -> Any:
        vector = ir.VectorType(scalars[0].type, GROUP_FRAMES)(ir.Undefined)
        for lane, scalar in enumerate(scalars):
            vector = self.builder.insert_element(vector, scalar, _LANE(lane))
        return vector if vector.type == _VECTOR else self.builder.fpext(vector, _VECTOR)

    def all(self, scalar: Any) -> Any:
        return self.of([scalar] * GROUP_FRAMES)

    def last(self, vector: Any) -> Any:
        return self.builder.extract_element(vector, _LANE(GROUP_FRAMES - 1))

    def shifted(self, vector: Any, places: int, earlier: Any) -> Any:
        """Later in time by `places`, with the end of `earlier` coming in."""
        lanes = [GROUP_FRAMES - places + lane for lane in range(GROUP_FRAMES)]
        return self.builder.shuffle_vector(earlier, vector, ir.VectorType(_LANE, GROUP_FRAMES)(lanes))

    def plus_product(self, vector: Any, one: Any, other: Any) -> Any:
        return self.builder.fadd(vector, self.builder.fmul(one, other, flags=["contract"]), flags=["contract"])


@intrinsic
def _run_groups(_: Any, x: Any, y: Any, stride: Any, b0: Any, alpha: Any, x1: Any, y1: Any) -> Any:
    """Filters the whole groups in `x`, whose samples lie `stride` apart, as do `y`'s. Returns the last output."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, target = (context.make_array(signature.args[i])(context, builder, values[i]) for i in (0, 1))
        stride, b0, alpha, x1, y1 = values[2:]
        lanes, index, powers = _Lanes(builder), stride.type, [alpha]
        while len(powers) < GROUP_FRAMES:
            powers.append(builder.fmul(powers[-1], alpha))
        last_x, last_y = (cgutils.alloca_once_value(builder, lanes.all(value)) for value in (x1, y1))

        with cgutils.for_range(builder, builder.sdiv(source.nitems, index(GROUP_FRAMES))) as group:
            frames = [builder.add(builder.mul(group.index, index(GROUP_FRAMES)), index(k)) for k in range(GROUP_FRAMES)]
            places = [builder.mul(frame, stride) for frame in frames]
            x = lanes.of([builder.load(builder.gep(source.data, [place])) for place in places])
            sums = builder.fmul(lanes.all(b0), builder.fsub(x, lanes.shifted(x, 1, builder.load(last_x))))
            for shift in (1, 2, 4):
                sums = lanes.plus_product(sums, lanes.all(powers[shift - 1]), lanes.shifted(sums, shift, _VECTOR(None)))
            y = lanes.plus_product(sums, lanes.of(powers), lanes.all(lanes.last(builder.load(last_y))))
            builder.store(x, last_x)
            builder.store(y, last_y)
            if signature.args[1].dtype == types.float32:
                y = builder.fptrunc(y, ir.VectorType(ir.FloatType(), GROUP_FRAMES))
            for lane, place in enumerate(places):
                builder.store(builder.extract_element(y, _LANE(lane)), builder.gep(target.data, [place]))
        return lanes.last(builder.load(last_y))

    return types.float64(x, y, types.intp, *[types.float64] * 4), generate


@compiled
def try_unrolled(memory: Record, x: NDArray, y: NDArray, b0: float, alpha: float) -> bool:
    """Filter the whole groups of one channel. `x` and `y` are laid out alike. [audio thread]

    It has no time to look at each sample. If the end shows that one needed care, it leaves `memory` as it was and
    returns False, and the plain kernel does the same stretch again.
    """
    if len(x) < GROUP_FRAMES:
        return False
    stride = x.strides[0] // x.itemsize
    if stride == 1:  # as a constant, it lets LLVM load and store whole vectors
        y1 = _run_groups(x, y, 1, b0, alpha, memory.x1, memory.y1)
    else:
        y1 = _run_groups(x, y, stride, b0, alpha, memory.x1, memory.y1)
    x1 = x[len(x) - len(x) % GROUP_FRAMES - 1]
    is_ordinary = SMALLEST_SAMPLE <= abs(y1) < LARGEST_SAMPLE or (y1 == 0 and memory.y1 == 0)
    if is_ordinary and abs(x1) < LARGEST_SAMPLE:
        memory.x1, memory.y1 = x1, y1
        return True
    return False
