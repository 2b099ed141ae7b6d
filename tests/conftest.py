import ctypes
import gc
import os
import sys
import threading

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # This has an effect only before NumPy is imported.

import pytest
from hypothesis import settings

from lowcut.app.audio.choices import Choices
from lowcut.app.audio.connection import Connection
from lowcut.app.audio.monitoring_stream import MonitoringStream
from lowcut.app.system.control_loop import Controlled
from lowcut.dsp.kernels import precompiled
from support.command import BUNDLE
from support.isolation import isolated_environment
from support.pipewire import PipeWireDesktop
from support.servers import JackServer, PulseServer, Screen, Server

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
# Without cached bytecode, each of several hundred processes would compile the source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
if BUNDLE:  # Use the download's compiled callback and filters in this process too.
    precompiled.IS_BUNDLE = True
    precompiled._library = lambda: ctypes.CDLL(f"{BUNDLE}/_internal/{precompiled.LIBRARY_NAME}")
collect_ignore = [] if sys.platform == "win32" else ["ui/terminal/test_windows_console.py"]


SLOW_FIXTURES = {"jack_server", "pulse_server", "desktop", "screen", "application", "start_engine"}


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="Leave out the tests that are slow, or need a server or a screen."
    )


def is_slow(item):
    return bool(item.get_closest_marker("slow") or SLOW_FIXTURES.intersection(item.fixturenames))


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        items[:] = [item for item in items if not is_slow(item)]
    slow_files = {item.path for item in items if is_slow(item)}
    # Quick files run last, so that both test processes finish together.
    items.sort(key=lambda item: item.path not in slow_files)
    gc.freeze()  # Without this, every garbage collection would scan all that has been imported.


@pytest.fixture(autouse=True)
def no_server_when_quick(request, monkeypatch):
    if request.config.getoption("--quick"):
        monkeypatch.setattr(Server, "launch", lambda *_, **__: pytest.fail("Mark a test that starts a server as slow."))


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Hide the developer's settings, screen and sound cards from every test, and run the test in a temporary folder."""
    for variable, value in isolated_environment(tmp_path).items():
        monkeypatch.setenv(variable, value)
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_hidden_failure(caplog):
    """Fail the test if an exception was logged, even though a worker recovered from it.

    A test that causes a failure on purpose must clear `caplog`.
    """
    yield
    assert [record.exc_text or record.exc_info for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def jack_server(monkeypatch):
    with JackServer() as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        yield server


@pytest.fixture
def pulse_server(monkeypatch):
    with PulseServer() as server:
        for variable, value in server.env.items():
            monkeypatch.setenv(variable, value)
        yield server


@pytest.fixture
def desktop(request, monkeypatch):
    with PipeWireDesktop(getattr(request, "param", "pipewire")) as desktop:
        for variable, value in desktop.env.items():
            monkeypatch.setenv(variable, value)
        # glibc then fills new memory, so a buffer that is played before it is written is never silent.
        monkeypatch.setenv("MALLOC_PERTURB_", "190")
        yield desktop


@pytest.fixture(scope="session")
def screen():
    with Screen(1920, 1400) as server:
        yield server


@pytest.fixture
def start_engine():
    from support.engines import started

    engines = []

    def start(*arguments, **values):
        engines.append(engine := started(*arguments, **values))
        return engine

    yield start
    for engine in engines:
        engine.close()


def _checked_setattr(is_own_thread):
    def __setattr__(self, name, value):
        assert is_own_thread(self), f"{type(self).__name__}.{name} was set on {threading.current_thread().name}"
        object.__setattr__(self, name, value)

    return __setattr__


def _is_only_writer(self):
    """True unless another thread has changed this object since it was built."""
    if sys._getframe(2).f_code.co_name == "__init__":
        return True
    return vars(self).setdefault("writer", threading.current_thread()) is threading.current_thread()


# Check the thread rules at every assignment in every test. `no_hidden_failure` catches a breach on another thread.
Controlled.__setattr__ = _checked_setattr(lambda self: "loop" not in vars(self) or self.loop.is_current)
for part in (Connection, Choices, MonitoringStream):
    part.__setattr__ = _checked_setattr(_is_only_writer)
