"""lowcut's entry in the applications menu on Linux, and in the Start menu on Windows. It is for this user alone."""

import ctypes
import os
import sys
import uuid
from pathlib import Path
from typing import Any

import platformdirs

from ..errors import LowcutError
from .folders import config_folder
from .whole_files import explain, write_whole

ARGUMENTS = "-m lowcut.ui"
COMMENT = "Hear and see a high-pass filter"
SHELL_LINK, I_SHELL_LINK, I_PERSIST_FILE = (
    uuid.UUID(f"{start}-0000-0000-c000-000000000046").bytes_le for start in ("00021401", "000214f9", "0000010b")
)
# Each method's place in its COM interface
QUERY_INTERFACE, SET_DESCRIPTION, SET_FOLDER, SET_ARGUMENTS, SET_ICON, SET_PATH, SAVE = 0, 7, 9, 11, 17, 20, 6


def entry_and_icon() -> tuple[Path, Path]:
    if sys.platform == "win32":
        programs = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs")
        return programs / "lowcut.lnk", config_folder() / "lowcut.ico"
    if sys.platform == "darwin":
        raise LowcutError("lowcut cannot add itself to Launchpad. Start it from a terminal, with “lowcut”.")
    data = platformdirs.user_data_path()
    return data / "applications/lowcut.desktop", data / "icons/hicolor/scalable/apps/lowcut.svg"


def add_entry(icon_content: bytes) -> Path:
    entry, icon = entry_and_icon()
    write_whole(icon, icon_content, makes_folder=True)
    if sys.platform == "win32":
        _write_link(entry, icon)
    else:
        write_whole(entry, _desktop_file().encode(errors="surrogateescape"), makes_folder=True)
    return entry


def remove_entry() -> bool:
    """False if there was none."""
    paths = [path for path in entry_and_icon() if path.exists()]
    for path in paths:
        try:
            path.unlink()
        except OSError as error:
            raise LowcutError(f"Could not delete “{path}”: {explain(error)}. Check its folder.") from error
    return bool(paths)


def _desktop_file() -> str:
    """The specification unescapes Exec twice: as a string, and then as a quoted argument."""
    quoted = "".join("\\" + character if character in '"`$\\' else character for character in sys.executable)
    python = quoted.replace("\\", "\\\\").replace("%", "%%").replace("\n", "\\n")
    return (
        f'[Desktop Entry]\nType=Application\nName=lowcut\nComment={COMMENT}\nExec="{python}" {ARGUMENTS}\n'
        "Icon=lowcut\nCategories=AudioVideo;Audio;\nStartupWMClass=lowcut\nTerminal=false\n"
    )


def _write_link(entry: Path, icon: Path) -> None:
    windows: Any = ctypes

    def call(interface: ctypes.c_void_p, method: int, *arguments: Any) -> None:
        methods = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p))).contents
        kinds = (ctypes.c_int if isinstance(argument, int) else ctypes.c_void_p for argument in arguments)
        windows.WINFUNCTYPE(windows.HRESULT, ctypes.c_void_p, *kinds)(methods[method])(interface, *arguments)

    link, file = ctypes.c_void_p(), ctypes.c_void_p()
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        windows.oledll.ole32.CoInitialize(None)
        windows.oledll.ole32.CoCreateInstance(SHELL_LINK, None, 1, I_SHELL_LINK, ctypes.byref(link))
        call(link, SET_PATH, str(Path(sys.executable).with_name("pythonw.exe")))  # which opens no console
        call(link, SET_ARGUMENTS, ARGUMENTS)
        call(link, SET_FOLDER, str(Path.home()))
        call(link, SET_DESCRIPTION, COMMENT)
        call(link, SET_ICON, str(icon), 0)
        call(link, QUERY_INTERFACE, I_PERSIST_FILE, ctypes.byref(file))
        call(file, SAVE, str(entry), 1)
    except OSError as error:
        raise LowcutError(f"Could not write “{entry}”: {explain(error)}. Check its folder.") from error
