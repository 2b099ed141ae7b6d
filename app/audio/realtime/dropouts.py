"""Counts dropouts (xruns): those that the host API reports, and those that only its clock reveals. [audio thread]

WASAPI never reports a dropout, so this module also watches the lag: the time on the host API's clock, minus the
duration of all the frames processed. Lost frames raise the lag permanently. A block that is only late raises it for a
moment, until the next blocks catch up. So the module finds the smallest lag in each short window of time, and counts a
dropout if that minimum jumps from one window to the next. Clock drift is too slow to cause such a jump.
"""

from ....dsp.kernels.compiling import compiled
from ....dsp.kernels.state import Record
from .intrinsics import store_release

# paInputUnderflow, paInputOverflow, paOutputUnderflow and paOutputOverflow
PA_DROPOUT_FLAGS, PA_INPUT_UNDERFLOW = 0b1111, 0b0001
WINDOW_S = 0.4  # This is longer than the bursts of any host API.
# Ignore the lag for this many windows at the start, while the host fills its buffers, and after the host has reported a
# dropout itself.
SETTLING_WINDOWS = 3
SMALLEST_LOSS_S = 0.008


@compiled
def has_fallen_behind(lag: Record, now_s: float, frames: int) -> bool:
    """Update `lag`, which tracks how far the processed audio is behind the host API's clock, `now_s`.

    Return True if the lag has jumped, which means that frames were lost.
    """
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
    """Count a dropout if PortAudio's `status` reports one, or if the host API's clock shows that frames were lost.

    `now_s` is the time on that clock, or 0 if the host API has no clock.
    """
    if not status & PA_INPUT_UNDERFLOW:
        lag.has_input_started = 1
    elif not lag.has_input_started:  # A sound server's input starts after its output, so nothing has been lost yet.
        status &= ~PA_INPUT_UNDERFLOW
    is_reported = (status & PA_DROPOUT_FLAGS) != 0
    if is_reported:
        lag.quiet_windows = 0
    if (now_s != 0 and has_fallen_behind(lag, now_s, frames)) or is_reported:
        store_release(counters, "dropouts", counters.dropouts + 1)
