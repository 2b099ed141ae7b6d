"""Counts dropouts: those that the host reports, and those that only its clock shows. All of it is [audio thread].

WASAPI never reports one. Frames that were lost leave the count of frames behind the clock for good, whereas a block
that is merely late, or comes in a burst, is made up for. So each window of time is judged by its least lag, and a
dropout is a step in that from one window to the next. A drifting clock moves it far less.
"""

from ....dsp.kernels.compiling import compiled
from ....dsp.kernels.state import Record
from .intrinsics import store_release

# paInputUnderflow, paInputOverflow, paOutputUnderflow and paOutputOverflow
PA_DROPOUT_FLAGS = 0b1111
WINDOW_S = 0.4  # longer than any host's bursts
# While a host fills its buffers, and after it has reported a dropout itself, the lag says nothing new.
SETTLING_WINDOWS = 3
SMALLEST_LOSS_S = 0.008


@compiled
def has_fallen_behind(lag: Record, now_s: float, frames: int) -> bool:
    lag_s, block_s = now_s - lag.frames / lag.sample_rate, frames / lag.sample_rate
    lag.frames += frames
    if abs(now_s - lag.window_start_s) < WINDOW_S:
        lag.least_s = min(lag.least_s, lag_s)
        return False
    is_step = lag.quiet_windows >= SETTLING_WINDOWS and lag.least_s - lag.least_before_s > SMALLEST_LOSS_S + block_s
    lag.least_before_s, lag.least_s, lag.window_start_s = lag.least_s, lag_s, now_s
    lag.quiet_windows += 1
    return is_step


@compiled
def count_dropouts(lag: Record, counters: Record, status: int, now_s: float, frames: int) -> None:
    """`now_s` is 0 where the host has no clock."""
    is_reported = (status & PA_DROPOUT_FLAGS) != 0
    if is_reported:
        lag.quiet_windows = 0
    if (now_s != 0 and has_fallen_behind(lag, now_s, frames)) or is_reported:
        store_release(counters, "dropouts", counters.dropouts + 1)
