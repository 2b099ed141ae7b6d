import pytest

from support.engines import started
from support.user import User
from support.window import Driver


@pytest.fixture(scope="session")
def application(screen):
    from PyQt6.QtWidgets import QApplication

    return QApplication.instance() or QApplication(["lowcut", "-platform", "xcb", "-display", screen.display])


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
