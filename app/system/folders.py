"""Where the user's own things are kept. LOWCUT_HOME puts them all in one folder."""

import os
from pathlib import Path

import platformdirs


def _own_home() -> Path | None:
    return Path(home) if (home := os.environ.get("LOWCUT_HOME")) else None


def config_folder() -> Path:
    return _own_home() or platformdirs.user_config_path("lowcut", appauthor=False)


def rescue_folder() -> Path:
    """Return the folder for a take whose own file was deleted during the recording."""
    return (_own_home() or platformdirs.user_data_path("lowcut", appauthor=False)) / "rescued-takes"


def log_file() -> Path:
    return (_own_home() or platformdirs.user_log_path("lowcut", appauthor=False)) / "lowcut.log"
