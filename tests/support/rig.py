"""The real compiled callback, called block by block from a test in place of a sound card."""

import numpy as np

from lowcut.app.audio.realtime.loading import load_callback
from lowcut.app.audio.realtime.processor import Processor
from lowcut.app.audio.realtime.shared import SharedBlock
from lowcut.app.live.controls import Controls
from lowcut.app.notices import Notices
from lowcut.app.state.declarations import PARAMETERS
from lowcut.app.state.monitoring import Report
from lowcut.app.state.store import Store

_call = load_callback().function


def run_callback(processor, x, inputs, outputs, block_frames, status=0, now_s=0):
    x = np.ascontiguousarray(x, np.float32).reshape(len(x), inputs)
    y = np.full((len(x), outputs), np.nan, np.float32)  # PortAudio's buffer arrives uninitialised
    times = np.array([0, now_s, 0], float)
    for start in range(0, len(x), block_frames):
        source, target = x[start : start + block_frames], y[start : start + block_frames]
        addresses = [buffer.ctypes.data if buffer.size else 0 for buffer in (source, target)]
        assert _call(*addresses, len(source), times.ctypes.data, status, processor.address) == 0
    return y


class Rig:
    def __init__(self, rate=48000, inputs=1, outputs=2, **values):
        """With no guard beside it, so the microphone opens at once."""
        self.rate, self.inputs, self.outputs = rate, inputs, outputs
        self.shared = SharedBlock()
        self.shared.unlink()
        self.notices = Notices()
        self.store = Store(self.notices)
        self.controls = Controls(self.store, self.shared)
        self.store.slow_listeners.append(lambda: self.store.handle(Report.ROUTE_CONFIRMED))  # as the supervisor would
        self.store.set_sample_rate(rate)
        self.processor = None
        self.set(guard=False, **values)
        self.processor = Processor(self.shared, inputs, outputs)
        self.processor.prepare(rate)

    def set(self, **values):
        for name, value in values.items():
            self.store.set(PARAMETERS[name], value)
        if self.processor:
            self.processor.load_chosen_loop()

    def run(self, x, block_frames=4096, status=0, now_s=0):
        """`x` is the device's input, or a number of silent frames."""
        x = np.zeros((x, self.inputs)) if isinstance(x, int) else x
        return run_callback(self.processor, x, self.inputs, self.outputs, block_frames, status, now_s)

    def impulse_response(self, frames=16384):
        """Of the whole path, with the microphone as the source and Listen on."""
        self.set(source="mic", listen=True)
        self.run(frames)
        return 2 * self.run(0.5 * (np.arange(frames) == 0))[:, 0].astype(float)
