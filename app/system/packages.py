"""The Linux system packages that lowcut needs, and the commands that install them.

`run.py` imports this module before anything is installed, so it must use only the standard library.
"""

from __future__ import annotations

import ctypes
import importlib.util
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple


class Need(NamedTuple):
    """A system dependency, with the name of its package for each package manager.

    `probe` is the library, program, path or Python module that `is_present` looks for.
    """

    probe: str
    apt: str
    dnf: str
    pacman: str


VENV_NEED = Need("ensurepip", "python3-venv", "python3", "python")
SOUND_NEEDS = [
    Need("libportaudio.so.2", "libportaudio2", "portaudio", "portaudio"),
]
# This package is optional. Installing it leaves the system's own libjack in place, except on Fedora and Arch, where it
# is usually installed already.
PIPEWIRE_JACK_NEED = Need("pw-jack", "pipewire-jack", "pipewire-jack-audio-connection-kit", "pipewire-jack")
WINDOW_NEEDS = [
    Need("libGL.so.1", "libgl1", "libglvnd-glx", "libglvnd"),
    Need("libEGL.so.1", "libegl1", "libglvnd-egl", "libglvnd"),
    Need("libglib-2.0.so.0", "libglib2.0-0", "glib2", "glib2"),
    Need("libdbus-1.so.3", "libdbus-1-3", "dbus-libs", "dbus"),
    Need("libfontconfig.so.1", "libfontconfig1", "fontconfig", "fontconfig"),
    Need("/usr/share/fonts", "fonts-dejavu-core", "dejavu-sans-fonts", "ttf-dejavu"),
    Need("libwayland-cursor.so.0", "libwayland-cursor0", "libwayland-cursor", "wayland"),
    Need("libX11-xcb.so.1", "libx11-xcb1", "libX11-xcb", "libx11"),
    Need("libxkbcommon-x11.so.0", "libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    Need("libxcb-cursor.so.0", "libxcb-cursor0", "xcb-util-cursor", "xcb-util-cursor"),
    Need("libxcb-icccm.so.4", "libxcb-icccm4", "xcb-util-wm", "xcb-util-wm"),
    Need("libxcb-image.so.0", "libxcb-image0", "xcb-util-image", "xcb-util-image"),
    Need("libxcb-keysyms.so.1", "libxcb-keysyms1", "xcb-util-keysyms", "xcb-util-keysyms"),
    Need("libxcb-render-util.so.0", "libxcb-render-util0", "xcb-util-renderutil", "xcb-util-renderutil"),
    Need("libxcb-randr.so.0", "libxcb-randr0", "libxcb", "libxcb"),
    Need("libxcb-shape.so.0", "libxcb-shape0", "libxcb", "libxcb"),
    Need("libxcb-sync.so.1", "libxcb-sync1", "libxcb", "libxcb"),
    Need("libxcb-xfixes.so.0", "libxcb-xfixes0", "libxcb", "libxcb"),
]

# These commands must never remove a package. dnf removes none without --allowerasing, and pacman's default answer under
# --noconfirm is no.
INSTALL_COMMANDS = {
    "apt": ["apt-get", "install", "--no-remove", "-y", "--no-install-recommends"],
    "dnf": ["dnf", "install", "-y"],
    "pacman": ["pacman", "-S", "--needed", "--noconfirm"],
}
UNATTENDED = ("-y", "--no-install-recommends", "--noconfirm")


def is_present(need: Need) -> bool:
    """True if the library, program, path or Python module of `need` is installed."""
    if need is VENV_NEED:
        importlib.invalidate_caches()
        return importlib.util.find_spec(need.probe) is not None
    if "/" in need.probe:
        return any(Path("/").glob(need.probe.lstrip("/")))
    if ".so" not in need.probe:
        return shutil.which(need.probe) is not None
    try:
        ctypes.CDLL(need.probe)
    except OSError:
        return False
    return True


def package_manager() -> str | None:
    """Return this system's package manager, as a key of `INSTALL_COMMANDS`, or None if it has none of those."""
    return next((name for name, command in INSTALL_COMMANDS.items() if shutil.which(command[0])), None)


def packages_for(needs: list[Need], manager: str) -> list[str]:
    return sorted({getattr(need, manager) for need in needs})


def how_to_install(needs: list[Need]) -> str:
    """Return a sentence, without its full stop, that tells the user how to install the missing `needs`.

    If every one of `needs` seems to be installed already, the sentence tells the user to install all of them.
    """
    if sys.platform != "linux":  # On other platforms, the wheels include their own libraries.
        return "Install lowcut again, into a new Python environment"
    missing = [need for need in needs if not is_present(need)] or needs
    manager = package_manager()
    if manager is None:
        return "Install " + ", ".join(need.probe for need in missing) + " with your package manager"
    command = [word for word in INSTALL_COMMANDS[manager] if word not in UNATTENDED]
    return f"Run “sudo {shlex.join(command + packages_for(missing, manager))}”"


def python_install_command(package: str, prefix: str = sys.prefix) -> str:
    """Return the shell command that adds a Python package to this installation of lowcut.

    Environments made by pipx or uv have no pip of their own, so they need other commands.
    """
    if Path(prefix, "pipx_metadata.json").exists():
        words = ["pipx", "inject", Path(prefix).name, package]
    elif Path(prefix, "uv-receipt.toml").exists() or importlib.util.find_spec("pip") is None:
        words = ["uv", "pip", "install", "--python", sys.executable, package]
    else:
        words = [sys.executable, "-m", "pip", "install", package]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
