"""What a download runs first. It is also each of the program's helper processes."""

import ctypes
import ctypes.util
import importlib
import multiprocessing
import os
import re
import sys
from pathlib import Path

HELPERS = ("lowcut.app.audio.process.main", "lowcut.app.remote.midi_process", "lowcut.ui.cli")
INTERNAL = Path(getattr(sys, "_MEIPASS", ""))
# Copies of the libraries that belong to a desktop. Its own must win: they match its drivers and its sound server.
SPARE = INTERNAL / "spare"
SOUND_LIBRARIES = {"portaudio": "libportaudio.so.2", "jack": "libjack.so.0", "libpulse": "libpulse.so.0"}
SPARE_SETTINGS = {
    "ALSA_CONFIG_DIR": ("/usr/share/alsa/alsa.conf", "alsa"),  # with none, PortAudio aborts
    "FONTCONFIG_FILE": ("/etc/fonts/fonts.conf", "fonts/fonts.conf"),
}
SYSTEM_FOLDERS = ("/usr/lib/x86_64-linux-gnu", "/usr/lib64", "/usr/lib")


def provide(name: str) -> None:
    """Load the system's library, or else the spare one with whatever that lacks."""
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
            lacking = re.match(r"([\w.+-]+): cannot open", str(error.__cause__))  # PyInstaller wraps it
            if not (lacking and (SPARE / lacking[1]).exists()):
                raise
            provide(lacking[1])


def find_library(name: str) -> str | None:
    """Python's own asks ldconfig or a compiler. These load late, after lowcut has had its choice of libjack."""
    if name in SOUND_LIBRARIES:
        provide(SOUND_LIBRARIES[name])
    return SOUND_LIBRARIES.get(name)


def prepare_linux() -> None:
    # The loader has read this already. Other programs, such as the file manager, must not get lowcut's libraries.
    os.environ["LD_LIBRARY_PATH"] = os.environ.pop("LD_LIBRARY_PATH_ORIG", "")
    if not os.environ["LD_LIBRARY_PATH"]:
        del os.environ["LD_LIBRARY_PATH"]
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"  # so that each helper sets it again for itself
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
            for stream in (sys.stdout, sys.stderr):  # a frozen Python ignores PYTHONIOENCODING
                stream.reconfigure(encoding="utf-8")
            importlib.import_module(module).main(*arguments)
        case _:
            importlib.import_module("lowcut.ui.start").main()


main()
