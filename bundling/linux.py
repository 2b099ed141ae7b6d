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
FONTS = Path("/usr/share/fonts/truetype/dejavu")


def _needs(library: Path) -> list[str]:
    """The libraries that it names itself."""
    listing = subprocess.run(["readelf", "--dynamic", library], capture_output=True, text=True, check=False).stdout
    return re.findall(r"\(NEEDED\).*\[(.*)\]", listing)


def _set_aside_the_systems_libraries(internal: Path) -> None:
    """PyInstaller has them shadow the system's own. `start.py` takes them from `spare` only where it has none."""
    for path in internal.glob("lib*.so*"):
        if not path.is_symlink() and (SYSTEM / path.name).exists() and "python" not in path.name:
            path.unlink()
    libraries = [path for path in internal.rglob("*.so*") if not path.is_symlink()]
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


def build() -> Path:
    shutil.rmtree(stage := BUILD / "linux", ignore_errors=True)
    stage.mkdir()
    subprocess.run([sys.executable, "-m", "bundling.native", code := stage / "native.o"], check=True)
    subprocess.run(["cc", "-shared", "-Wl,--no-undefined,-z,now", "-o", stage / LIBRARY_NAME, code, "-lm"], check=True)
    freeze(stage)
    program = (stage / "dist/lowcut").rename(stage / f"lowcut-{lowcut.__version__}-linux-x86_64")
    _set_aside_the_systems_libraries(program / "_internal")
    shutil.copytree(
        FONTS, program / "_internal/fonts", ignore=shutil.ignore_patterns("*Condensed*", "*Light*", "*Math*")
    )
    copy_library_licences(program)
    archive, packing = DIST / f"{program.name}.tar.xz", ["--owner=0", "--group=0", "--use-compress-program=xz -T0"]
    subprocess.run(["tar", "--create", *packing, "--file", archive, "--directory", stage, program.name], check=True)
    return archive
