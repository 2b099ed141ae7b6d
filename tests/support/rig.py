"""Runs the real compiled callback block by block, with the test in place of a sound card."""

from types import SimpleNamespace

import numpy as np

from lowcut.app.audio.devices.stream_plans import Format, Pair
from lowcut.app.audio.realtime.loading import load_callback
from lowcut.app.audio.realtime.processor import Processor
from lowcut.app.audio.realtime.shared import SharedBlock
from lowcut.app.host.listening import ListenHandshake
from lowcut.app.live.controls import Controls
from lowcut.app.notices import Notices
from lowcut.app.state.declarations import SOUND
from lowcut.app.state.layers import Origin
from lowcut.app.state.monitoring import Report
from lowcut.app.state.store import SAMPLE_RATE, Store
from lowcut.app.state.view import VIEW, View
from lowcut.app.system.control_loop import ControlLoop
from support.waiting import wait_until

_call = load_callback().function
PARAMETERS = SOUND | VIEW


def run_callback(processor, x, inputs, outputs, block_frames, status=0, now_s=0):
    """Run the compiled callback on `x` in blocks, and return its output."""
    x = np.ascontiguousarray(x, np.float32).reshape(len(x), inputs)
    # PortAudio's output buffer arrives uninitialised, and NaN simulates that.
    y = np.full((len(x), outputs), np.nan, np.float32)
    times = np.array([0, now_s, 0], float)
    for start in range(0, len(x), block_frames):
        source, target = x[start : start + block_frames], y[start : start + block_frames]
        addresses = [buffer.ctypes.data if buffer.size else 0 for buffer in (source, target)]
        assert _call(*addresses, len(source), times.ctypes.data, status, processor.address) == 0
    return y


def set_by_name(host, **values):
    """Set parameters as MIDI or OSC does. `host` has a store and a view."""
    for name, value in values.items():
        if name in VIEW:
            host.view.update({VIEW[name]: VIEW[name].read(value)}, Origin.REMOTE)
        else:
            host.store.set(SOUND[name], value, Origin.REMOTE)


def stream(rate, inputs=1, name="card"):
    """Return a fake of an opened stream, with only its device pair and its format."""
    return SimpleNamespace(pair=Pair(SimpleNamespace(full_name=name), None), format=Format(rate, inputs, 2))


class Rig:
    """The store and the compiled callback, connected as in the engine but with no devices and no threads."""

    def __init__(self, rate=48000, inputs=1, outputs=2, **values):
        """Set up the rig, with `values` as its parameters.

        The test's thread is the control thread. There is no guard, so the microphone is heard as soon as Listen is on.
        """
        self.rate, self.inputs, self.outputs = rate, inputs, outputs
        self.shared = SharedBlock()
        self.shared.unlink()
        self.notices = Notices()
        self.loop = ControlLoop(self.notices)
        self.store = Store(self.loop, {SAMPLE_RATE: rate})
        self.view = View(self.store, {})
        self.controls = Controls(self.store, self.view, self.shared)
        self.listening = ListenHandshake(self.store, self.shared, self._confirm_route)
        self.processor = None
        self.set(guard=False, **values)
        self.processor = Processor(self.shared, inputs, outputs)
        self.processor.prepare(rate)

    def _confirm_route(self):
        self.loop.post(lambda: self.store.handle(Report.ROUTE_CONFIRMED))

    def set(self, **values):
        for name, value in values.items():
            set_by_name(self, **{name: value})
            self.loop.run_pending()
        self.notices.clear("headphones")
        if self.processor:
            self.processor.load_chosen_loop()

    def wait(self, condition):
        return wait_until(condition, idle=lambda: self.loop.run_pending(0.01))

    def run(self, x, block_frames=4096, status=0, now_s=0):
        """Run the callback and return its output. `x` is the device's input, or a number of silent frames."""
        self.loop.run_pending()
        x = np.zeros((x, self.inputs)) if isinstance(x, int) else x
        return run_callback(self.processor, x, self.inputs, self.outputs, block_frames, status, now_s)

    def impulse_response(self, frames=16384):
        """Return the impulse response from input to output. This selects the microphone and turns Listen on."""
        self.set(source="mic", listen=True)
        self.run(frames)
        return 2 * self.run(0.5 * (np.arange(frames) == 0))[:, 0].astype(float)
