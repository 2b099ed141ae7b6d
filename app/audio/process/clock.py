"""A substitute for a sound card. It runs the audio callback in real time, with no input and no output."""

import threading
import time
from collections.abc import Callable

BLOCK_S = 0.008
# After a long pause, such as a system suspend, catch up by at most this much.
LONGEST_CATCH_UP_S = 0.5


class ClockStream:
    """A stream with no device. A thread calls the audio callback at the pace of the sample rate."""

    latency_s = None
    is_latency_trusted = True
    has_lost_device = False

    def __init__(self, sample_rate: float, block_frames: int, callback: Callable[..., int], userdata: int) -> None:
        self.sample_rate = sample_rate
        self._block_frames = block_frames or 2 ** max(0, int(BLOCK_S * sample_rate).bit_length() - 1)
        self._process = lambda: callback(0, 0, self._block_frames, 0, 0, userdata)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="clock", daemon=True)

    @property
    def is_active(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        if self.is_active:
            self._thread.join()

    def _run(self) -> None:
        due_s = time.monotonic()
        while not self._closing.wait(max(0, due_s - time.monotonic())):
            self._process()
            due_s = max(due_s + self._block_frames / self.sample_rate, time.monotonic() - LONGEST_CATCH_UP_S)
