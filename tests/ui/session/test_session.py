"""Tests of what a run saves in the settings file."""

import json
import threading

import pytest

from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.audio.sound_system import SoundSystem
from lowcut.app.host.engine import Flags
from lowcut.app.state.declarations import CUTOFF, HIGH_CUT, LISTEN, ORDER
from lowcut.app.state.layers import Origin
from lowcut.app.storage import settings
from lowcut.app.storage.settings import settings_file
from lowcut.app.teaching.lesson_files import built_in_lessons
from lowcut.app.teaching.player import LessonPlayer
from lowcut.ui.session import session as session_module
from lowcut.ui.session.session import Options, Session
from lowcut.ui.terminal.console import Terminal
from support.engines import is_open
from support.waiting import wait_until


@pytest.fixture(autouse=True)
def own_signals(monkeypatch):
    monkeypatch.setattr(session_module.signal, "signal", lambda *_: None)


def new_session(**request):
    return Session(Options(Flags(request=Request(**request))), SoundSystem())


def started(session):
    wait_until(lambda: session.engine.status.opened, 120)
    return session.engine.store


def saved():
    return json.loads(settings_file().read_text("utf-8"))["parameters"]


def test_a_clamped_high_cut_is_not_saved():
    settings_file().parent.mkdir(parents=True)
    settings_file().write_text('{"version": 1, "parameters": {"high_cut": 12000}}')
    with new_session(sample_rate=16000) as session:
        store, history = started(session), session.engine.history
        store.set(CUTOFF, 90, Origin.REMOTE)
        store.set(HIGH_CUT, 5000, Origin.REMOTE)
        history.undo()
        assert store[HIGH_CUT] == pytest.approx(7998.4)
    assert (saved()["cutoff"], saved()["high_cut"]) == (90, 12000)


def test_a_lessons_values_are_not_saved():
    with new_session() as session:
        (store := started(session)).update({CUTOFF: 77.0, ORDER: 3}, Origin.USER)
        LessonPlayer(store, session.engine.view).start(built_in_lessons()[0])
        assert store[CUTOFF] != 77
    assert (saved()["cutoff"], saved()["order"]) == (77, 3)


def test_escape_mutes_while_saving_the_settings_is_stalled(monkeypatch):
    has_stalled, has_woken = threading.Event(), threading.Event()
    monkeypatch.setattr(session_module, "SAVE_INTERVAL_S", 0.05)
    monkeypatch.setattr(settings, "write_atomically", lambda *_, **__: has_stalled.set() or has_woken.wait(60))
    with new_session() as session:
        store, terminal = started(session), Terminal(session)
        terminal.press("L")
        terminal.press("Right")
        wait_until(lambda: is_open(session.engine) and has_stalled.is_set() and not session.is_over())
        terminal.press("Esc")
        wait_until(lambda: not store[LISTEN] and session.engine.shared.controls["gain"] == 0)
        has_woken.set()
