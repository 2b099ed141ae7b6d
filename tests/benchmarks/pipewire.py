"""Measures each route to a private PipeWire server: the round trip against pw-loopback, and leaks at an unplugging."""

import os
import time
from functools import partial
from unittest import mock

import numpy as np

from benchmarks.figures import spread, table
from lowcut.app.host.reports import latency_ms
from lowcut.app.state.declarations import LISTEN
from lowcut.app.state.layers import Origin
from support.acoustics import noise
from support.engines import is_open, let_run, started
from support.pipewire import HEADPHONES, MIC, RATE, ROUTES, SPEAKERS, PipeWireDesktop, delays_ms
from support.waiting import wait_until

SETTLING_S, TRIAL_S, UNPLUGGINGS = 2, 20, 10


def round_trips_ms(desktop, count_dropouts=lambda: 0):
    with desktop.recording(MIC, SPEAKERS) as take:
        time.sleep(SETTLING_S)  # Linking the recorder makes PipeWire change its driver, so let it settle.
        before = count_dropouts()
        time.sleep(TRIAL_S)
        dropouts = count_dropouts() - before
    return spread(delays_ms(*(channel[SETTLING_S * RATE :] for channel in take)), ".1f"), dropouts


def unplugging(desktop, engine):
    """Plug headphones in, listen, and unplug them.

    Return the seconds taken to switch to them, and to mute afterwards.
    """
    desktop.plug_output()
    plugged_s = time.monotonic()
    wait_until(lambda: engine.status.opened.pair.output.name == "USB Headphones")
    followed_s = time.monotonic() - plugged_s
    engine.store.set(LISTEN, True, Origin.REMOTE)
    wait_until(lambda: is_open(engine))
    let_run(engine, 0.3)
    desktop.unplug(HEADPHONES)
    unplugged_s = time.monotonic()
    wait_until(lambda: not engine.store[LISTEN])
    muted_s = time.monotonic() - unplugged_s
    wait_until(lambda: engine.status.opened.pair.output.name == "Built-in Speakers")
    return followed_s, muted_s


def main():
    trips, leaks = [], []
    for route in ROUTES:
        with PipeWireDesktop(route) as desktop, mock.patch.dict(os.environ, desktop.env):
            desktop.play(noise((TRIAL_S + 4 * UNPLUGGINGS) * RATE, 0.1))
            engine = started(listen=True, guard=False)
            measured, dropouts = round_trips_ms(desktop, partial(engine.shared.counters.__getitem__, "dropouts"))
            trips.append([f"lowcut, by `{route}`", measured, f"{latency_ms(engine):.1f}", dropouts])
            engine.store.set(LISTEN, False, Origin.REMOTE)
            time.sleep(0.5)
            with desktop.recording(SPEAKERS) as speakers:
                times_s = [unplugging(desktop, engine) for _ in range(UNPLUGGINGS)]
            leaks.append([f"`{route}`", np.count_nonzero(speakers[0]), *map(spread, zip(*times_s, strict=True))])
            engine.close()
    with PipeWireDesktop() as desktop:
        desktop.play(noise((TRIAL_S + 5) * RATE, 0.1))
        latency = "{ node.latency=256/48000 }"
        desktop.client("pw-loopback", f"--capture-props={latency}", f"--playback-props={latency}")
        trips.append(["`pw-loopback` at 256 frames", round_trips_ms(desktop)[0], "", ""])
    table(["Microphone to speakers", "Round trip, ms", "Status line, ms", "Dropouts"], *trips)
    print()
    table(
        ["Route", "Samples on the speakers", "Seconds to switch to the headphones", "Seconds until Listen is off"],
        *leaks,
    )
