"""Builds the Linux download: an archive of one folder, with the executable at its top level."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import lowcut
from lowcut.dsp.kernels.precompiled import LIBRARY_NAME

from .freeze import freeze
from .licences import copy_library_licences
from .places import BUILD, DIST

SYSTEM = Path("/usr/lib/x86_64-linux-gnu")
GLIBC = re.compile(r"ld-linux|lib(c|m|dl|rt|pthread|resolv|util|mvec)\.so")
SOUND_LIBRARIES = ("libportaudio.so.2", "libjack.so.0", "libpulse.so.0", "libasound.so.2")
# These stay bundled, because Python needs them to load any other library.
ALWAYS_BUNDLED = re.compile("libpython|libffi")
FONTS = Path("/usr/share/fonts/truetype/dejavu")
FONT_SETTINGS = """<fontconfig>
  <dir prefix="relative">.</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
  <alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
  <alias><family>Sans Serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
</fontconfig>
"""


def _dependencies(library: Path) -> list[str]:
    """Return the names of the shared libraries that `library` depends on directly."""
    listing = subprocess.run(["readelf", "--dynamic", library], capture_output=True, text=True, check=False).stdout
    return re.findall(r"\(NEEDED\).*\[(.*)\]", listing)


def _move_system_libraries_to_spare(internal: Path) -> None:
    """Move the bundled copies of system libraries out of the library path, into the folder `spare`.

    PyInstaller would make the copies override the system's own libraries. `start.py` loads a copy from `spare` only if
    the system lacks that library.
    """
    for path in internal.glob("lib*.so*"):
        if not path.is_symlink() and (SYSTEM / path.name).exists() and not ALWAYS_BUNDLED.match(path.name):
            path.unlink()
    # Skip the plugin that reads GNOME's font setting. It is loaded only on systems that have GTK.
    libraries = [path for path in internal.rglob("*.so*") if not (path.is_symlink() or "qgtk3" in path.name)]
    own = {path.name for path in internal.rglob("*.so*")}
    direct = {name for path in [*libraries, internal.parent / "lowcut"] for name in _dependencies(path)} - own
    direct = {name for name in direct if (SYSTEM / name).exists() and not GLIBC.match(name)}
    spare = internal / "spare"
    spare.mkdir()
    (spare / "at-start.txt").write_text("\n".join(sorted(direct - set(SOUND_LIBRARIES))))
    wanted = [*direct, *SOUND_LIBRARIES]
    for name in wanted:
        if not (GLIBC.match(name) or (spare / name).exists()):
            candidates = SYSTEM / name, SYSTEM / "pulseaudio" / name
            shutil.copy(next(path for path in candidates if path.exists()), spare)
            wanted += _dependencies(spare / name)


def _add_spare_settings(spare: Path) -> None:
    """Add fallback ALSA settings and fonts to `spare`, for systems that have none."""
    shutil.copytree("/usr/share/alsa", spare / "alsa", ignore=shutil.ignore_patterns("ucm*", "alsa.conf.d", "topology"))
    shutil.copytree(FONTS, spare / "fonts", ignore=shutil.ignore_patterns("*Condensed*", "*Light*", "*Math*"))
    (spare / "fonts/fonts.conf").write_text(FONT_SETTINGS)


def build() -> Path:
    stage = BUILD / "linux"
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir()
    code = stage / "native.o"
    subprocess.run([sys.executable, "-m", "bundling.native", code], check=True)
    subprocess.run(["cc", "-shared", "-Wl,--no-undefined,-z,now", "-o", stage / LIBRARY_NAME, code, "-lm"], check=True)
    freeze(stage)
    program = (stage / "dist/lowcut").rename(stage / f"lowcut-{lowcut.__version__}-linux-x86_64")
    _move_system_libraries_to_spare(program / "_internal")
    _add_spare_settings(program / "_internal/spare")
    copy_library_licences(program)
    archive = DIST / f"{program.name}.tar.xz"
    packing = ["--owner=0", "--group=0", "--use-compress-program=xz -T0"]
    subprocess.run(["tar", "--create", *packing, "--file", archive, "--directory", stage, program.name], check=True)
    return archive
