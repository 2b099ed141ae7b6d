import configparser
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from lowcut.app.system import menu_entry
from support.command import lowcut
from support.servers import program

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "darwin", reason="macOS has no such menu")]


def test_the_shortcut_and_icon_are_added_and_removed(tmp_path):
    entry, icon = menu_entry.entry_and_icon()
    assert entry.is_relative_to(tmp_path) and icon.is_relative_to(tmp_path)
    assert lowcut("shortcut").returncode == 0
    if sys.platform == "win32":
        assert "-m lowcut.ui".encode("utf-16-le") in entry.read_bytes() and b"pythonw" in entry.read_bytes().replace(
            b"\0", b""
        )
        assert icon.read_bytes()[:4] == b"\0\0\1\0"
    else:
        (keys := configparser.ConfigParser(interpolation=None)).read(entry)
        command = shlex.split(keys["Desktop Entry"]["Exec"].removesuffix(" %f"))
        assert subprocess.check_output([*command, "--version"], text=True).startswith("lowcut 0.")
        assert icon.stem == keys["Desktop Entry"]["Icon"] and b"<svg" in icon.read_bytes()
    assert "Removed" in lowcut("shortcut", "--remove").stdout and not (entry.exists() or icon.exists())
    assert "was not" in lowcut("shortcut", "--remove").stdout


def test_an_odd_folder_name_stays_one_argument(monkeypatch):
    monkeypatch.setattr(sys, "executable", '/my "$HOME" 100%/python')
    assert r'Exec="/my \\"\\$HOME\\" 100%%/python" -m' in menu_entry._desktop_file()


def test_the_shortcut_does_not_replace_the_default_player(monkeypatch):
    """The test queries GIO, which the file managers of GNOME and Xfce use."""
    (system := Path("system/applications").absolute()).mkdir(parents=True)
    entry = "[Desktop Entry]\nType=Application\nName=Player\nExec=true %f\nMimeType=audio/flac;audio/mpeg;\n"
    (system / "player.desktop").write_text(entry)
    subprocess.run([program("update-desktop-database"), system], check=True)
    monkeypatch.setenv("XDG_DATA_DIRS", str(system.parent))
    monkeypatch.setenv("XDG_CONFIG_DIRS", os.devnull)
    assert program("xdg-mime") and lowcut("shortcut").returncode == 0
    subprocess.run([program("desktop-file-validate"), menu_entry.entry_and_icon()[0]], check=True)
    for kind in ("audio/flac", "audio/mpeg"):
        default, *offered = subprocess.check_output([program("gio"), "mime", kind], text=True).splitlines()
        assert default.endswith("player.desktop") and "\tlowcut.desktop" in offered
