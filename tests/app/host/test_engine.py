"""Tests of the running engine: its threads, its start without devices, and its meters."""

import builtins
import ctypes
import io
import os
import shutil
import subprocess
import sys
import time
import types
from pathlib import Path

import numpy as np
import pytest

from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.audio.status import Phase
from lowcut.app.live.analyser import Analyser
from lowcut.app.live.meters import Meters
from lowcut.app.state.declarations import SOURCE
from support.acoustics import HALF_POWER_DB, db, sine
from support.command import ROOT
from support.engines import let_run, notices
from support.media import make
from support.patchbay import Patchbay
from support.platforms import linux_only
from support.rig import Rig
from support.servers import JackServer
from support.waiting import wait_until

HOLD_THE_GIL_BESIDE_THE_CALLBACK = """
import ctypes
from lowcut.app.audio.process import portaudio
from lowcut.app.audio.devices.latency import Buffering
from lowcut.app.audio.devices.stream_plans import Format, Request, plan_pairs
from lowcut.app.audio.realtime.callback import callback
from support.rig import Rig

rig = Rig(inputs=2, listen=True, source="pink")
pair = plan_pairs(portaudio.scan(), Request())[0]
stream = portaudio.Stream(pair, Format(48000, 2, 2), Buffering(0, 0), callback.address, rig.processor.address)
stream.start()
before = rig.shared.counters["frames"]
ctypes.PyDLL(None).sleep(1)
print(rig.shared.counters["frames"] - before)
stream.close()
"""


def test_the_callback_does_not_need_the_gil(jack_server, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))
    output = subprocess.check_output([sys.executable, "-c", HOLD_THE_GIL_BESIDE_THE_CALLBACK], timeout=120)
    assert int(output) > 24000  # A callback that waited for the GIL would run for only a block or two.


def test_sound_continues_while_the_program_holds_the_gil(jack_server, start_engine):
    engine = start_engine(listen=True, source="pink")
    before = wait_until(lambda: engine.shared.counters["audible_frame"])
    ctypes.PyDLL(None).sleep(1)
    assert engine.shared.counters["audible_frame"] - before > 24000
    assert engine.status.phase is Phase.RUNNING


def test_closing_the_stream_fades_out(jack_server, start_engine):
    engine = start_engine(listen=True, source="sine:220", bypass=True)
    with Patchbay(jack_server) as patchbay:
        wait_until(lambda: np.abs(patchbay.listen(0.05)).max() > 0.12)
        engine.connection.stop()
        wait_until(lambda: not patchbay.listen(0.05).any())
    heard = np.concatenate(patchbay.heard)[:, 0]
    assert db(np.abs(np.trim_zeros(heard)[-500:]).max()) < -100


def test_the_demo_runs_from_a_clock_without_a_sound_card(start_engine):
    engine = start_engine(Request(sample_rate=16000))
    frames, start_s = engine.shared.counters["frames"], time.monotonic()
    let_run(engine, 0.5)
    # The clock must not run faster than real time.
    assert (engine.shared.counters["frames"] - frames) / 16000 < time.monotonic() - start_s + 0.2
    assert engine.status.phase is Phase.CLOCKED
    assert engine.store[SOURCE].kind == "demo"
    assert "Plug one in" in notices(engine)["device"] and "demo" in notices(engine)["no input"]


def test_the_demo_plays_without_an_input_device(start_engine, monkeypatch):
    with JackServer(inputs=0) as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        engine = start_engine(listen=True)
        wait_until(lambda: engine.shared.counters["audible_frame"])
        assert (engine.status.phase, engine.status.opened.pair.input) == (Phase.RUNNING, None)
        assert engine.store[SOURCE].kind == "demo" and "demo" in notices(engine)["no input"]
        engine.connection.stop()


def test_the_analyser_and_meters_show_true_levels():
    rig = Rig(cutoff=1000, listen=True, volume=-6)
    analyser, meters = Analyser(rig.shared, 48000), Meters(rig.shared)
    for block in np.split(sine(1000, 96000, 48000), 120):
        rig.run(block)
        assert analyser.update()
        meters.update(1 / 60)
    assert analyser.input_db.max() == pytest.approx(0, abs=0.1)
    assert analyser.heard_db.max() == pytest.approx(HALF_POWER_DB, abs=0.1)
    assert (meters.input.held_db, meters.output.held_db) == pytest.approx((0, HALF_POWER_DB - 6), abs=0.1)
    assert meters.input.has_clipped and not meters.output.has_clipped
    assert not analyser.update()


@linux_only
def test_the_engine_runs_without_free_shared_memory(start_engine, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=0))
    engine = start_engine()
    let_run(engine, 0.1)
    assert Path(engine.shared.name).is_file()


def test_the_control_thread_makes_no_blocking_calls(start_engine, monkeypatch):
    def spy_on(owner, name):
        original = getattr(owner, name)

        def spy(*arguments, **keywords):
            if engine.loop.is_current:
                blocking_calls.append(name)
            return original(*arguments, **keywords)

        monkeypatch.setattr(owner, name, spy)

    engine, blocking_calls = start_engine(source="pink", listen=True, match_level=True), []
    for owner, name in ((builtins, "open"), (io, "open"), (os, "open"), (subprocess, "Popen"), (time, "sleep")):
        spy_on(owner, name)
    engine.midi.bindings["CC 1 on channel 1"] = "cutoff"
    before = engine.status.opened
    engine.connection.rescan()
    wait_until(lambda: engine.status.opened is not before)
    engine.start_take(Path("take.wav"), with_dry=True, is_mono=False)
    wait_until(lambda: engine.controls.is_matched and engine.recorder.take)
    engine.recorder.stop()
    engine.play_file(make("talk.wav"), is_take=False)
    engine.suggester.toggle()
    wait_until(lambda: engine.suggester.suggestion and engine.player.position_s)
    engine.choose_source("simulation")
    wait_until(lambda: engine.circuit_analyser.result)
    assert blocking_calls == []
    engine.loop.call(lambda: time.sleep(0))
    assert blocking_calls == ["sleep"]
