import sys

import pytest

from support.engines import started
from support.user import User
from support.window import Driver


@pytest.fixture(scope="session")
def application(request):
    """Return the QApplication. On Linux it uses a private screen, and elsewhere its windows open on the real screen."""
    from PyQt6.QtWidgets import QApplication

    where = (
        ["-platform", "xcb", "-display", request.getfixturevalue("screen").display] if sys.platform == "linux" else []
    )
    return QApplication.instance() or QApplication(["lowcut", *where])


@pytest.fixture(scope="module")
def engines():
    """Yield a list that holds the one engine that all of a module's windows share.

    The `ui` fixture adds the engine during the first test, once that test is isolated. The engine runs from a clock.
    """
    made = []
    yield made
    for engine in made:
        engine.close()


@pytest.fixture
def ui(application, engines):
    if not engines:
        engines.append(started(source="pink"))
    with Driver(application, engines[0]) as driver:
        yield driver


@pytest.fixture
def user(ui, screen):
    return User(ui, screen)
