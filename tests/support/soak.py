"""A soak test, which changes parameters at random and kills the sound servers again and again."""

import random
import time
from typing import NamedTuple

import psutil

from lowcut.app.audio.devices.listing import ALSA, JACK, DeviceName
from lowcut.app.audio.status import Phase
from lowcut.app.state.declarations import BYPASS, CUTOFF, LISTEN, SOURCE
from lowcut.app.state.layers import Origin
from support.engines import let_run
from support.waiting import wait_until

DEVICES = [DeviceName("system", JACK), DeviceName("pulse", ALSA), DeviceName("default", ALSA)]
SOURCES = ["mic", "demo", "pink", "white", "sweep", "sine:440"]


class Round(NamedTuple):
    """The recovery times and the resources in use after one kill of a sound server."""

    host_api: str
    noticed_s: float
    returned_s: float
    latency_ms: float
    memory_mb: float
    audio_memory_mb: float
    threads: int
    files: int
    children: int


def soak(engine, servers, kills, changes_s, seed, idle=lambda: time.sleep(0.01)):
    """Change parameters at random, then kill and restart the server in use. Yield a `Round` after each kill."""
    rng, program = random.Random(seed), psutil.Process()

    def is_on(device):
        return engine.status.phase is Phase.RUNNING and engine.status.opened.pair.output.full_name == device

    for number in range(kills):
        device = DEVICES[number] if number < 2 else rng.choice(DEVICES)
        engine.connection.choose_device("output", device)
        wait_until(lambda device=device: is_on(device) and engine.connection.chosen.output == device, idle=idle)
        end_s = time.monotonic() + changes_s * rng.uniform(0.1, 1.9)
        while time.monotonic() < end_s:
            engine.store.set(CUTOFF, 20 * 1000 ** rng.random(), Origin.REMOTE)
            if rng.random() < 0.05:
                engine.store.set(SOURCE, rng.choice(SOURCES), Origin.REMOTE)
                engine.store.toggle(rng.choice([LISTEN, BYPASS]), Origin.REMOTE)
            idle()
        let_run(engine, 0.1, idle)

        server, values = servers[device.host_api], engine.store.in_use
        server.kill()
        killed_s = time.monotonic()
        wait_until(lambda: any(notice.topic == "device" for notice in engine.notices.active()), idle=idle)
        noticed_s = time.monotonic() - killed_s
        wait_until(lambda: engine.status.phase is Phase.WAITING, idle=idle)
        server.start()
        started_s = time.monotonic()
        try:
            wait_until(lambda device=device: is_on(device), idle=idle)
        except AssertionError:
            said = [notice.text for notice in engine.notices.active()]
            raise AssertionError(f"{device} did not return: {engine.status}, {said}") from None
        let_run(engine, 0.02, idle)
        returned_s = time.monotonic() - started_s
        assert engine.store.in_use == values

        workers = [child for child in program.children() if "audio.process" in " ".join(child.cmdline())]
        yield Round(
            device.host_api,
            noticed_s,
            returned_s,
            1000 * engine.status.opened.latency_s,
            program.memory_info().rss / 1e6,
            sum(worker.memory_info().rss for worker in workers) / 1e6,
            program.num_threads(),
            program.num_fds(),
            len(workers),
        )
