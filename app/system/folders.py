"""Where the user's own things are kept."""

from pathlib import Path

import platformdirs


def config_folder() -> Path:
    return platformdirs.user_config_path("lowcut", appauthor=False)


def log_file() -> Path:
    return platformdirs.user_log_path("lowcut", appauthor=False) / "audio.log"
