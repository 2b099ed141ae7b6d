"""Runs the real engine, connection, callback and guard on a simulated sound card.

Only the audio process and PortAudio are left out. The test's thread acts as the control thread and the connection's
thread. Their clock counts the frames that have been played, so minutes of sound take seconds.
"""

import contextlib

import numpy as np

from lowcut.app.audio.devices.listing import Device, DeviceName
from lowcut.app.audio.devices.stream_plans import Format, Opened
from lowcut.app.audio.process.guard import Guard
from lowcut.app.audio.realtime.processor import Processor
from lowcut.app.storage.settings import Settings
from support.engines import new_engine
from support.rig import run_callback, set_by_name
from support.waiting import wait_until

POLL_S = 0.02


class VirtualCard:
    """A fake sound system that runs the callback and the guard when the test calls `run`."""

    has_cache = True

    def __init__(self, rate, outputs, inputs, seed):
        self.rate, self.outputs, self.inputs = rate, list(outputs), inputs
        self.engine = self._stream = None
        self._seed, self.time_s = seed, 0.0

    def scan(self):
        outputs = [
            Device(index, name, "Core Audio", 0, 2, self.rate, False, index == 1)
            for index, name in enumerate(self.outputs, 1)
        ]
        return [Device(0, "Microphone", "Core Audio", self.inputs, 0, self.rate, True), *outputs]

    scan_while_running = scan

    def open(self, pair, _request, _wiring, buffer_ms):
        return Opened(pair, Format(self.rate, self.inputs, 2), 0.01, buffer_ms, pair)

    def start(self, _pair):
        shared = self.engine.shared
        (processor := Processor(shared, self.inputs, 2)).prepare(self.rate)
        shared.server["sample_rate"] = self.rate
        self._stream = processor, Guard(shared, processor, 0.01, self._seed)

    def is_active(self):
        return True

    def __getattr__(self, _name):
        return lambda *_: ""

    @property
    def guard(self):
        return self._stream[1]

    @property
    def output(self):
        return self.engine.status.opened.pair.output.name

    def set(self, **values):
        set_by_name(self.engine, **values)

    def choose_output(self, name):
        self.engine.connection.choose_device("output", DeviceName(name, "Core Audio"))
        self.poll()

    def poll(self):
        """Let the connection and the control loop do their pending work."""
        for _ in range(2):
            self.engine.connection.step()
            self.engine.loop.run_pending()

    def wait(self, condition):
        return wait_until(condition, idle=lambda: self.engine.loop.run_pending(0.01))

    def run(self, sound, status=0, polls=True):
        """Play `sound` into the microphone, and return the left output channel. A number means seconds of silence."""
        sound = sound if isinstance(sound, np.ndarray) else np.zeros((round(sound * self.rate), self.inputs))
        heard = []
        for block in np.array_split(sound, max(1, round(len(sound) / self.rate / POLL_S))):
            if polls:
                self.poll()
            processor, guard = self._stream
            processor.load_chosen_loop()
            heard.append(run_callback(processor, block, self.inputs, 2, 128, status)[:, 0])
            self.time_s += len(block) / self.rate
            guard.update()
        return np.concatenate(heard)


@contextlib.contextmanager
def virtual_card(rate=16000, outputs=("Headphones", "Speakers"), inputs=1, seed=0, settings=None, **values):
    card = VirtualCard(rate, outputs, inputs, seed)
    card.settings = settings or Settings()
    with contextlib.closing(
        new_engine(card, clock=lambda: card.time_s, settings=card.settings, **values)
    ) as card.engine:
        card.poll()
        yield card
