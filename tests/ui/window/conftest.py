import sys

import pytest

from support.engines import started
from support.user import User
from support.window import Driver


@pytest.fixture(scope="session")
def application(request):
    """On Linux it has a screen of its own. Elsewhere its windows open on the real one."""
    from PyQt6.QtWidgets import QApplication

    where = (
        ["-platform", "xcb", "-display", request.getfixturevalue("screen").display] if sys.platform == "linux" else []
    )
    return QApplication.instance() or QApplication(["lowcut", *where])


@pytest.fixture(scope="module")
def engines():
    """One clocked engine serves all of a module's windows. It is made by the first test, once that is isolated."""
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
