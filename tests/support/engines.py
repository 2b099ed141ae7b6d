"""Helpers that start an engine and wait for its state."""

import time

from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.audio.sound_system import SoundSystem
from lowcut.app.audio.status import Phase
from lowcut.app.host.engine import Engine, Flags
from lowcut.app.notices import Notices
from lowcut.app.state.declarations import LISTEN, SOUND
from lowcut.app.state.layers import Origin
from lowcut.app.state.monitoring import Stage
from lowcut.app.storage.settings import Settings
from lowcut.app.system.control_loop import ControlLoop
from support.waiting import wait_until

AUTOMATIC = Request()


def new_engine(sound_system, request=AUTOMATIC, remembered=AUTOMATIC, clock=time.monotonic, settings=None, **values):
    """Return an engine that has not been started, with `values` as its flags."""
    flags = Flags({SOUND[name]: SOUND[name].read(value) for name, value in values.items()}, request)
    settings = settings or Settings()
    settings.audio.update(vars(remembered))
    return Engine(sound_system, ControlLoop(Notices(), clock), settings, flags)


def started(flags=AUTOMATIC, remembered=AUTOMATIC, **values):
    """Start an engine on the real sound system, and return it once it has finished starting."""
    engine = new_engine(SoundSystem(), flags, remembered, **values)
    engine.start()
    wait_until(lambda: engine.status.phase is not Phase.STARTING, timeout_s=120)
    return engine


def is_open(engine):
    """True if Listen is on and has passed its checks, so that the output is heard."""
    return engine.store.stage is Stage.OPEN


def notices(engine):
    """Return the text of each current notice, by topic."""
    return {notice.topic: notice.text for notice in engine.notices.active()}


def let_run(engine, duration_s, idle=None):
    """Wait until the callback has processed another `duration_s` of sound."""
    end = engine.shared.counters["frames"] + duration_s * engine.status.opened.format.sample_rate
    wait_until(lambda: engine.shared.counters["frames"] >= end, idle=idle)


def is_on(engine, description):
    """True if the engine is running on the sound server's output with this description."""
    return engine.status.phase is Phase.RUNNING and engine.status.opened.pair.nodes[1].description == description


def listen(engine):
    """Turn Listen on, wait until the output is heard, and let 0.3 s of sound play."""
    engine.store.set(LISTEN, True, Origin.REMOTE)
    wait_until(lambda: is_open(engine))
    let_run(engine, 0.3)


def reopened(engine, act):
    """Call `act`, and wait until the engine is running on a newly opened stream."""
    before = engine.status.opened
    act()
    wait_until(lambda: engine.status.opened is not before and engine.status.phase is Phase.RUNNING)
