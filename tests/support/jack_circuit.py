"""Simulates a circuit on JACK, between lowcut's output and its two inputs. It runs outside the audio process."""

import numpy as np
from scipy import signal

from support.waiting import wait_until

TAPS = 8192


class JackCircuit:
    """Create a JACK client that applies the analog frequency `response`.

    Both of lowcut's inputs get the same delay, so that the impulse response has room before and after its peak.
    """

    def __init__(self, server, response, gain=0.6, dirt=0.001):
        import jack

        self._rate, self._gain, self.dirt, self._rng = server.rate, gain, dirt, np.random.default_rng(0)
        self.rewire(response)
        self._past, self._frames, self.played = np.zeros(TAPS - 1), 0, []
        self.client = jack.Client("circuit", servername=server.name, no_start_server=True)
        self._in = self.client.inports.register("in")
        self._outs = [self.client.outports.register(name) for name in ("before", "after")]
        self.client.set_process_callback(self._process)

    def rewire(self, response):
        """Replace the circuit with one that has this frequency response."""
        taps = np.fft.irfft(response(np.fft.rfftfreq(TAPS, 1 / self._rate)))
        self._taps = self._gain * np.roll(taps, TAPS // 4) * signal.windows.tukey(TAPS, 0.3)

    def _process(self, frames):
        self.played.append(self._in.get_array().copy())
        sound = np.concatenate([self._past, self.played[-1]])
        self._past, self._frames = sound[frames:], self._frames + frames
        hum = 2**0.5 * np.sin(2 * np.pi * 50 * (self._frames + np.arange(frames)) / self._rate)
        heard = sound[-frames - TAPS // 4 :][:frames], signal.fftconvolve(sound, self._taps, "valid")
        for port, samples in zip(self._outs, heard, strict=True):
            port.get_array()[:] = samples + self.dirt * (hum + self._rng.normal(size=frames))

    def __enter__(self):
        self.client.activate()
        return self

    def __exit__(self, *_):
        self.client.deactivate()
        self.client.close()

    def plug_in(self):
        """Connect the circuit between lowcut's output and inputs. lowcut's links to the server's silent card stay."""
        wait_until(lambda: len(self.client.get_ports("^lowcut.*:out_")) == 2, 60)
        output = self.client.get_ports("^lowcut.*:out_")[0]
        wait_until(lambda: self.client.get_all_connections(output))
        self.client.connect(output, self._in)
        for own, port in zip(self._outs, self.client.get_ports("^lowcut.*:in_"), strict=False):
            self.client.connect(own, port)
