"""A JACK client that acts as lowcut's microphone and headphones."""

import numpy as np

from support.acoustics import butterworth
from support.waiting import wait_until

TEST_BINS = np.array([1, 2, 4, 6, 11, 21, 43, 107, 213, 427])


class Patchbay:
    """Feeds a signal to one of lowcut's inputs on JACK, and records both of its outputs.

    The default signal is a sum of tones that fit one period exactly, so that a late cycle cannot disturb them.
    """

    def __init__(self, server, feed=None, input_index=0):
        import jack

        jack.set_error_function(lambda _: None)
        jack.set_info_function(lambda _: None)
        self.server, self.input_index = server, input_index
        frames = np.arange(server.period_frames)
        self.tones = sum(0.05 * np.sin(2 * np.pi * k * frames / len(frames) + k**2) for k in TEST_BINS)
        self.feed = feed or (lambda heard: self.tones)
        self.heard = []
        self.client = jack.Client("patchbay", servername=server.name, no_start_server=True)
        self.microphone = self.client.outports.register("microphone")
        self.ears = [self.client.inports.register(side) for side in ("left", "right")]
        self.client.set_process_callback(self._process)

    def _process(self, _frames):
        heard = np.column_stack([inport.get_array() for inport in self.ears])
        self.heard.append(heard)
        self.microphone.get_array()[:] = self.feed(heard)

    def __enter__(self):
        self.client.activate()
        wait_until(lambda: len(self.client.get_ports("^lowcut.*:out_")) == 2, 60)
        outputs = self.client.get_ports("^lowcut.*:out_")
        wait_until(lambda: self.client.get_all_connections(outputs[1]))
        self.client.connect(self.microphone, self.client.get_ports("^lowcut.*:in_")[self.input_index])
        for output, inport in zip(outputs, self.ears, strict=True):
            self.client.connect(output, inport)
        return self

    def __exit__(self, *_):
        self.client.deactivate()
        self.client.close()

    def listen(self, duration_s):
        """Record lowcut's output for `duration_s`, and return it with the shape (periods, frames, output channels)."""
        start, periods = len(self.heard), max(1, round(duration_s * self.server.rate / self.server.period_frames))
        wait_until(lambda: len(self.heard) >= start + periods, 30 + duration_s)
        return np.array(self.heard[start : start + periods])

    def wait_for_change(self, act=None, repeats=False):
        """Call `act`, and wait until the tones' output levels change.

        With no `act`, wait until the output is louder than the guard's cue. With `repeats`, call `act` again while
        waiting.
        """

        def levels():
            return np.abs(np.fft.rfft(self.listen(0.02)[-1, :, 0])[TEST_BINS] / np.fft.rfft(self.tones)[TEST_BINS])

        before = levels() if act else 0
        if act:
            act()
        wait_until(
            lambda: np.abs(levels() - before).max() > (0.5 if act is None else 0.1), idle=act if repeats else None
        )

    def is_filtered(self, cutoff_hz, periods=None):
        """True if both output channels match SciPy's filter of the tones. It checks once, after any glide has ended."""
        periods = self.listen(0.8)[-15:] if periods is None else periods
        expected = butterworth(np.tile(self.tones, 20), cutoff_hz, self.server.rate)[-len(self.tones) :]
        return np.abs(periods - expected[:, None]).max() < 1e-5
