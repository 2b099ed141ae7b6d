"""A SIMD version of the high-pass for orders above 1, used while the cutoff is constant.

`kernel.py` has the plain version, which filters one sample at a time.

The filter is a chain of sections, and each section runs in one lane of a SIMD vector. A section needs the output of the
section before it, so each lane works two samples behind the previous lane. Within each block the lanes start one after
another, and all run to the block's end. The output is therefore not delayed, and the final state is the same as in the
plain version. Every lane computes

    high = scale·(x − low) − drag·band,    low += turn·band + leak·high,    band += turn·high

Here x is the section's input, `high` is its output, and `low` and `band` are its state. The other names are
coefficients. These are the equations of `kernel.section_step`, rearranged. With `band` at 0, they also compute a
first-order section.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from .compiling import compiled, intrinsic
from .kernel import is_ordinary
from .state import Record
from .vectors import LANES, Vectors

SCALE, DRAG, TURN, LEAK, BAND, LOW, HIGH = range(7)  # the rows of a bank's `lanes`
LAG_FRAMES = 2 * (LANES - 1)  # how far the last lane runs behind the first


@intrinsic
def _run_lanes(_: Any, lanes: Any, x: Any, y: Any, stride: Any) -> Any:
    """Filter one channel of more than LAG_FRAMES samples. The samples are `stride` apart in both `x` and `y`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        table, source, target = (context.make_array(signature.args[i])(context, builder, values[i]) for i in range(3))
        vectors, stride, frames = Vectors(builder), values[3], source.nitems
        index, flag = stride.type, cgutils.bool_t
        scale, drag, turn, leak, *start = (vectors.load(table.data, index(LANES * row)) for row in range(HIGH + 1))
        bands, lows, highs, earlier_highs = (cgutils.alloca_once_value(builder, row) for row in [*start, start[-1]])
        # Substituting `high` into the other two equations lets the CPU compute all three in parallel.
        high_by = builder.fneg(drag), scale  # the factors of `band` and of x − low
        band_by = [builder.fmul(turn, factor) for factor in high_by]
        low_by = vectors.plus_product(turn, leak, high_by[0]), builder.fmul(leak, scale)

        def step(frame_in: Any, frame_out: Any, busy: range = range(LANES)) -> None:
            band, low = builder.load(bands), builder.load(lows)
            sample = vectors.load_one(source.data, builder.mul(frame_in, stride))
            x = vectors.delayed(builder.load(earlier_highs), 1, vectors.of([sample] * LANES))
            rise = builder.fsub(x, low)
            high = vectors.plus_product(builder.fmul(high_by[0], band), high_by[1], rise)
            is_busy = vectors.of([flag(lane in busy) for lane in range(LANES)])
            for old, (by_band, by_rise), slot in ((low, low_by, lows), (band, band_by, bands)):
                new = vectors.plus_product(vectors.plus_product(old, by_band, band), by_rise, rise)
                builder.store(builder.select(is_busy, new, old), slot)
            builder.store(builder.load(highs), earlier_highs)
            builder.store(high, highs)
            if frame_out is not None:
                vectors.store_one(vectors.lane(high, LANES - 1), target.data, builder.mul(frame_out, stride))

        for frame in range(LAG_FRAMES):
            step(index(frame), None, range(frame // 2 + 1))
        with cgutils.for_range(builder, frames, start=index(LAG_FRAMES)) as loop:
            step(loop.index, builder.sub(loop.index, index(LAG_FRAMES)))
        vectors.store(builder.load(highs), table.data, index(LANES * HIGH))  # the first lane's last output
        for frame in range(LAG_FRAMES):
            step(index(0), builder.sub(frames, index(LAG_FRAMES - frame)), range(frame // 2 + 1, LANES))
        for row, slot in ((BAND, bands), (LOW, lows)):
            vectors.store(builder.load(slot), table.data, index(LANES * row))

    return types.void(lanes, x, y, types.intp), generate


@compiled
def _fill_lanes(bank: Record, memory: Record) -> None:
    """Copy the coefficients and the state of each filter section into that section's lane of the SIMD vectors.

    A lane that has no section is set to pass its input through unchanged.
    """
    lanes, odd = bank.lanes, bank.order % 2
    for row in range(HIGH + 1):
        for lane in range(LANES):
            lanes[row, lane] = row == SCALE
    if odd:
        lanes[SCALE, 0], lanes[LEAK, 0] = bank.b0, (1 - bank.alpha) / bank.b0
        lanes[LOW, 0] = memory.x1 - bank.alpha * memory.y1 / bank.b0
    for index in range(bank.order // 2):
        lane, section = odd + index, bank.sections[index]
        lanes[SCALE, lane], lanes[DRAG, lane] = section.scale, section.scale * (section.damping + bank.g)
        lanes[TURN, lane], lanes[LEAK, lane] = 2 * bank.g, 2 * bank.g * bank.g
        lanes[BAND, lane], lanes[LOW, lane] = memory.sections[index].band, memory.sections[index].low


@compiled
def try_staggered(bank: Record, memory: Record, x: NDArray, y: NDArray) -> bool:
    """Try to filter one channel with the SIMD code for orders above 1. Return True on success. [audio thread]

    The attempt fails if the block is too short, or if the filter's state becomes NaN, huge or tiny. `memory` is then
    unchanged, and the caller must filter the block again, one sample at a time.
    """
    if len(x) <= LAG_FRAMES:
        return False
    _fill_lanes(bank, memory)
    lanes, odd = bank.lanes, bank.order % 2
    _run_lanes(lanes, x, y, x.strides[0] // x.itemsize)
    is_safe = not odd or is_ordinary(lanes[HIGH, 0], memory.y1)
    for index in range(bank.order // 2):
        lane, section = odd + index, memory.sections[index]
        is_safe &= is_ordinary(lanes[BAND, lane], section.band) and is_ordinary(lanes[LOW, lane], section.low)
    if is_safe:
        memory.x1, memory.y1 = x[len(x) - 1], lanes[HIGH, 0]
        for index in range(bank.order // 2):
            memory.sections[index].band, memory.sections[index].low = lanes[BAND, odd + index], lanes[LOW, odd + index]
    return is_safe
