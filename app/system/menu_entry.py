"""Adds and removes lowcut's entry in the current user's applications menu (Linux) or Start menu (Windows)."""

import ctypes
import os
import shutil
import subprocess
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs

from ..errors import LowcutError
from .atomic_files import explain, write_atomically
from .folders import config_folder
from .spawn import IS_FROZEN

ARGUMENTS = "" if IS_FROZEN else "-m lowcut.ui"
COMMENT = "Hear and see a high-pass filter"
SOUND_MIME_TYPES = tuple(
    f"audio/{name}"
    for name in ("x-wav", "vnd.wave", "flac", "mpeg", "mp4", "ogg", "x-vorbis+ogg", "x-opus+ogg", "x-aiff")
)
SHELL_LINK, I_SHELL_LINK, I_PERSIST_FILE = (
    uuid.UUID(f"{start}-0000-0000-c000-000000000046").bytes_le for start in ("00021401", "000214f9", "0000010b")
)
# The index of each method in the function table of its COM interface.
QUERY_INTERFACE, SET_DESCRIPTION, SET_FOLDER, SET_ARGUMENTS, SET_ICON, SET_PATH, SAVE = 0, 7, 9, 11, 17, 20, 6


def entry_and_icon() -> tuple[Path, Path]:
    """Return the paths of the menu entry and of its icon on this platform."""
    if sys.platform == "win32":
        programs = Path(os.environ["APPDATA"], "Microsoft/Windows/Start Menu/Programs")
        return programs / "lowcut.lnk", config_folder() / "lowcut.ico"
    if sys.platform == "darwin":
        raise LowcutError("lowcut cannot add itself to Launchpad. Start it from a terminal, with “lowcut”.")
    data = platformdirs.user_data_path()
    return data / "applications/lowcut.desktop", data / "icons/hicolor/scalable/apps/lowcut.svg"


def add_entry(icon_content: bytes) -> Path:
    """Add lowcut to the desktop's applications menu, with an icon, and return the path of the entry's file.

    This does not change which program opens sound files by default.
    """
    entry, icon = entry_and_icon()
    write_atomically(icon, icon_content, makes_folder=True)
    if sys.platform == "win32":
        _write_link(entry, icon)
        return entry
    # If the user has not chosen a default player, a Linux desktop prefers the user's own menu entry, which would be
    # lowcut. These two tools are needed to restore the previous player. Without them, lowcut does not register for
    # sound files at all.
    kinds = SOUND_MIME_TYPES if shutil.which("xdg-mime") and shutil.which("update-desktop-database") else ()
    players = {kind: _run("xdg-mime", "query", "default", kind) for kind in kinds}
    write_atomically(entry, _desktop_file(kinds).encode(errors="surrogateescape"), makes_folder=True)
    _update_database(entry)
    for kind, player in players.items():
        if player and _run("xdg-mime", "query", "default", kind) != player:
            platformdirs.user_config_path(ensure_exists=True)
            _run("xdg-mime", "default", player, kind)
    return entry


def _run(*command: str) -> str:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False).stdout.strip()


def _update_database(entry: Path) -> None:
    if sys.platform == "linux" and shutil.which("update-desktop-database"):
        _run("update-desktop-database", str(entry.parent))


def remove_entry() -> bool:
    """Delete the menu entry and its icon. Return False if neither existed."""
    paths = [path for path in entry_and_icon() if path.exists()]
    for path in paths:
        try:
            path.unlink()
        except OSError as error:
            raise LowcutError(
                f"Could not delete “{path}”: {explain(error)}. Check its folder's permissions."
            ) from error
    _update_database(entry_and_icon()[0])
    return bool(paths)


def _desktop_file(kinds: Sequence[str] = ()) -> str:
    """Return the text of lowcut's .desktop file, which registers it for the given MIME types."""
    # Escape the path twice, because the specification unescapes Exec as a string and then as a quoted argument.
    quoted = "".join("\\" + character if character in '"`$\\' else character for character in sys.executable)
    program = quoted.replace("\\", "\\\\").replace("%", "%%").replace("\n", "\\n")
    text = (
        f'[Desktop Entry]\nType=Application\nName=lowcut\nComment={COMMENT}\nExec="{program}" {ARGUMENTS} %f\n'
        "Icon=lowcut\nCategories=AudioVideo;Audio;\nStartupWMClass=lowcut\nTerminal=false\n"
    )
    if kinds:
        text += f"MimeType={';'.join(kinds)};\nInitialPreference=0\n"
    return text


def _write_link(entry: Path, icon: Path) -> None:
    """Create a Windows shortcut (.lnk) at `entry`, using the shell's COM interface."""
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
        without_console = Path(sys.executable).with_stem("lowcutw" if IS_FROZEN else "pythonw")
        call(link, SET_PATH, str(without_console))
        call(link, SET_ARGUMENTS, ARGUMENTS)
        call(link, SET_FOLDER, str(Path.home()))
        call(link, SET_DESCRIPTION, COMMENT)
        call(link, SET_ICON, str(icon), 0)
        call(link, QUERY_INTERFACE, I_PERSIST_FILE, ctypes.byref(file))
        call(file, SAVE, str(entry), 1)
    except OSError as error:
        raise LowcutError(f"Could not write “{entry}”: {explain(error)}. Check its folder's permissions.") from error
