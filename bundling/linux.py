"""The Linux download: one folder, with the program at its top."""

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
KEPT = re.compile("libpython|libffi")  # without which nothing could load the rest
FONTS = Path("/usr/share/fonts/truetype/dejavu")
FONT_SETTINGS = """<fontconfig>
  <dir prefix="relative">.</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
  <alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
  <alias><family>Sans Serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
</fontconfig>
"""


def _needs(library: Path) -> list[str]:
    """The libraries that it names itself."""
    listing = subprocess.run(["readelf", "--dynamic", library], capture_output=True, text=True, check=False).stdout
    return re.findall(r"\(NEEDED\).*\[(.*)\]", listing)


def _set_aside_the_systems_libraries(internal: Path) -> None:
    """PyInstaller has them shadow the system's own. `start.py` takes them from `spare` only where it has none."""
    for path in internal.glob("lib*.so*"):
        if not path.is_symlink() and (SYSTEM / path.name).exists() and not KEPT.match(path.name):
            path.unlink()
    # The plugin that reads GNOME's font loads only where there is a GTK.
    libraries = [path for path in internal.rglob("*.so*") if not (path.is_symlink() or "qgtk3" in path.name)]
    own = {path.name for path in internal.rglob("*.so*")}
    direct = {name for path in [*libraries, internal.parent / "lowcut"] for name in _needs(path)} - own
    direct = {name for name in direct if (SYSTEM / name).exists() and not GLIBC.match(name)}
    (spare := internal / "spare").mkdir()
    (spare / "at-start.txt").write_text("\n".join(sorted(direct - set(SOUND_LIBRARIES))))
    wanted = [*direct, *SOUND_LIBRARIES]
    for name in wanted:
        if not (GLIBC.match(name) or (spare / name).exists()):
            shutil.copy(
                next(path for folder in (SYSTEM, SYSTEM / "pulseaudio") if (path := folder / name).exists()), spare
            )
            wanted += _needs(spare / name)


def _add_spare_settings(spare: Path) -> None:
    shutil.copytree("/usr/share/alsa", spare / "alsa", ignore=shutil.ignore_patterns("ucm*", "alsa.conf.d", "topology"))
    shutil.copytree(FONTS, spare / "fonts", ignore=shutil.ignore_patterns("*Condensed*", "*Light*", "*Math*"))
    (spare / "fonts/fonts.conf").write_text(FONT_SETTINGS)


def build() -> Path:
    shutil.rmtree(stage := BUILD / "linux", ignore_errors=True)
    stage.mkdir()
    subprocess.run([sys.executable, "-m", "bundling.native", code := stage / "native.o"], check=True)
    subprocess.run(["cc", "-shared", "-Wl,--no-undefined,-z,now", "-o", stage / LIBRARY_NAME, code, "-lm"], check=True)
    freeze(stage)
    program = (stage / "dist/lowcut").rename(stage / f"lowcut-{lowcut.__version__}-linux-x86_64")
    _set_aside_the_systems_libraries(program / "_internal")
    _add_spare_settings(program / "_internal/spare")
    copy_library_licences(program)
    archive, packing = DIST / f"{program.name}.tar.xz", ["--owner=0", "--group=0", "--use-compress-program=xz -T0"]
    subprocess.run(["tar", "--create", *packing, "--file", archive, "--directory", stage, program.name], check=True)
    return archive
