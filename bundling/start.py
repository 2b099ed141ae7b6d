"""The entry point of a frozen build, for both the main program and its helper processes."""

import ctypes
import ctypes.util
import importlib
import multiprocessing
import os
import re
import sys
from pathlib import Path

HELPERS = (
    "lowcut.app.audio.process.main",
    "lowcut.app.audio.process.virtual_device",
    "lowcut.app.remote.midi_process",
    "lowcut.ui.cli",
)
INTERNAL = Path(getattr(sys, "_MEIPASS", ""))
# This folder holds fallback copies of system libraries. The system's own libraries take priority, because they match
# its drivers and its sound server.
SPARE = INTERNAL / "spare"
SOUND_LIBRARIES = {"portaudio": "libportaudio.so.2", "jack": "libjack.so.0", "libpulse": "libpulse.so.0"}
# For each environment variable: the system's settings file, and the fallback in SPARE to use if that file is missing.
SPARE_SETTINGS = {
    "ALSA_CONFIG_DIR": ("/usr/share/alsa/alsa.conf", "alsa"),  # PortAudio aborts if ALSA has no settings.
    "FONTCONFIG_FILE": ("/etc/fonts/fonts.conf", "fonts/fonts.conf"),
}
SYSTEM_FOLDERS = ("/usr/lib/x86_64-linux-gnu", "/usr/lib64", "/usr/lib")


def provide(name: str) -> None:
    """Load the system's shared library `name`.

    If that fails, load the spare copy that comes with lowcut, and spare copies of any dependencies that are missing.
    """
    try:
        ctypes.CDLL(name)
        return
    except OSError:
        pass
    while (SPARE / name).exists():
        try:
            ctypes.CDLL(str(SPARE / name))
            return
        except OSError as error:
            # PyInstaller wraps the loader's error, so the missing library is named in the cause.
            lacking = re.match(r"([\w.+-]+): cannot open", str(error.__cause__))
            if not (lacking and (SPARE / lacking[1]).exists()):
                raise
            provide(lacking[1])


def find_library(name: str) -> str | None:
    """Load the audio library `name` and return its file name. Return None if `name` is not in `SOUND_LIBRARIES`.

    This replaces `ctypes.util.find_library`, which needs ldconfig or a compiler. The audio libraries are not loaded at
    start-up, so that lowcut can first choose which libjack to use.
    """
    if name in SOUND_LIBRARIES:
        provide(SOUND_LIBRARIES[name])
    return SOUND_LIBRARIES.get(name)


def prepare_linux() -> None:
    """Restore the user's library path, and use fallbacks for the libraries and settings that the system lacks."""
    # The loader has already read LD_LIBRARY_PATH. Restore it, so that other programs that lowcut starts, such as the
    # file manager, do not load lowcut's libraries.
    os.environ["LD_LIBRARY_PATH"] = os.environ.pop("LD_LIBRARY_PATH_ORIG", "")
    if not os.environ["LD_LIBRARY_PATH"]:
        del os.environ["LD_LIBRARY_PATH"]
    # Each helper process then sets the library path again for itself.
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"
    for variable, (systems, spare) in SPARE_SETTINGS.items():
        if not Path(systems).exists():
            os.environ.setdefault(variable, str(SPARE / spare))
    ctypes.util.find_library = find_library
    for name in (SPARE / "at-start.txt").read_text().split():
        if not any(Path(folder, name).exists() for folder in SYSTEM_FOLDERS):
            provide(name)


def main() -> None:
    if sys.platform == "linux":
        prepare_linux()
    multiprocessing.freeze_support()
    from lowcut.app.system.spawn import HELPER_FLAG

    match sys.argv[1:]:
        case [flag, module, *arguments] if flag == HELPER_FLAG and module in HELPERS:
            for stream in (sys.stdout, sys.stderr):  # A frozen Python ignores PYTHONIOENCODING.
                stream.reconfigure(encoding="utf-8")
            importlib.import_module(module).main(*arguments)
        case _:
            importlib.import_module("lowcut.ui.start").main()


main()
