"""The locations of the user's settings, log and rescued recordings. LOWCUT_HOME puts them all in one folder."""

import os
from pathlib import Path

import platformdirs


def _own_home() -> Path | None:
    """Return the folder that LOWCUT_HOME names, or None if that variable is not set."""
    home = os.environ.get("LOWCUT_HOME")
    return Path(home) if home else None


def config_folder() -> Path:
    return _own_home() or platformdirs.user_config_path("lowcut", appauthor=False)


def rescue_folder() -> Path:
    """Return the folder where a recording is saved if its file is deleted while it is being recorded."""
    return (_own_home() or platformdirs.user_data_path("lowcut", appauthor=False)) / "rescued-takes"


def log_file() -> Path:
    return (_own_home() or platformdirs.user_log_path("lowcut", appauthor=False)) / "lowcut.log"
