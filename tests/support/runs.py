"""Simulates one run of the program's state, from loading the settings to saving them, with no sound and no threads."""

from lowcut.app.host.engine import Flags, apply_flags
from lowcut.app.notices import Notices
from lowcut.app.state.declarations import SOUND
from lowcut.app.state.layers import Origin
from lowcut.app.state.store import Store
from lowcut.app.state.undo import History
from lowcut.app.state.view import View
from lowcut.app.storage.settings import SettingsFile
from lowcut.app.system.control_loop import ControlLoop
from lowcut.app.teaching.player import LessonPlayer


class Run:
    def __init__(self, preset=None, **flags):
        self.time_s, notices = 0.0, Notices()
        self.file = SettingsFile(notices)
        self.store = Store(ControlLoop(notices, lambda: self.time_s), self.file.settings.values)
        self.view = View(self.store, self.file.settings.values)
        apply_flags(self.store, Flags({SOUND[name]: value for name, value in flags.items()}, preset=preset))
        self.history, self.lessons = History(self.store), LessonPlayer(self.store, self.view)

    def __getitem__(self, name):
        return self.store[SOUND[name]]

    def set(self, **values):
        self.store.update({SOUND[name]: value for name, value in values.items()}, Origin.USER)

    def save(self):
        self.file.save_edits_to(self.store, self.view)
