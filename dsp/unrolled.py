"""A quicker way through the first-order high-pass while its cutoff is at rest.

The plain equation waits for each output before it can start the next. With d[n] = b0·(x[n] − x[n−1]),

    y[n+3] = (d[n+3] + α·d[n+2] + α²·d[n+1] + α³·d[n]) + α⁴·y[n−1]

and the bracket needs no earlier output, so the processor can work on several groups of four at once.
"""

import numpy as np
from numpy.typing import NDArray

from .compiling import compiled
from .kernel import LARGEST_SAMPLE, SMALLEST_SAMPLE
from .state import Record

GROUP_FRAMES = 4


@compiled
def try_unrolled(memory: Record, x: NDArray, y: NDArray, b0: float, alpha: float) -> bool:
    """Filter whole groups of one channel. [audio thread]

    It has no time to look at each sample. If the end shows that one needed care, it leaves `memory` as it was and
    returns False, and the plain kernel does the same stretch again.
    """
    alpha2, alpha3, alpha4 = alpha**2, alpha**3, alpha**4
    x1, y1 = memory.x1, memory.y1
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)  # an unsigned index needs no test for wrapping
    for group in range(len(x) // GROUP_FRAMES):
        n = np.uint64(group * GROUP_FRAMES)
        xa, xb, xc, xd = np.float64(x[n]), np.float64(x[n + one]), np.float64(x[n + two]), np.float64(x[n + three])
        a = b0 * (xa - x1)
        b = b0 * (xb - xa) + alpha * a
        c = b0 * (xc - xb) + alpha * b
        d = b0 * (xd - xc) + alpha * c
        y[n] = a + alpha * y1
        y[n + one] = b + alpha2 * y1
        y[n + two] = c + alpha3 * y1
        x1, y1 = xd, d + alpha4 * y1
        y[n + three] = y1
    is_ordinary = SMALLEST_SAMPLE <= abs(y1) < LARGEST_SAMPLE or (y1 == 0 and memory.y1 == 0)
    if is_ordinary and abs(x1) < LARGEST_SAMPLE:
        memory.x1, memory.y1 = x1, y1
        return True
    return False
