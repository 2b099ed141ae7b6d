"""Builds the Windows installer on Linux. PyInstaller runs under Wine, set up as it is for the Windows tests."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import lowcut

from .licences import copy_library_licences
from .places import DIST, HERE, ROOT


def build() -> Path:
    if os.geteuid() != 0:
        sys.exit("Building the Windows installer needs root, because Wine runs in a chroot. Run the command as root.")
    sys.path.insert(0, str(ROOT / "tests"))
    rig, servers = map(importlib.import_module, ("windows.wine", "support.servers"))
    with servers.Screen() as screen, rig.Wine(screen.display, "") as wine:
        python, stage = rf"{rig.VENV_SCRIPTS}\python.exe", wine.project / "build"
        stage.mkdir()
        wine.call(rig.PYTHON_EXE, "run.py", "--version")  # The first run sets up the virtual environment.
        wine.call(python, "-m", "pip", "install", "--quiet", "pyinstaller", "python-rtmidi")
        wine.call(python, "-m", "bundling.native", "build/native.o")
        linking = ["-shared", "-static-libgcc", "-Wl,--export-all-symbols", "-o", stage / "lowcut-native.dll"]
        subprocess.run(["x86_64-w64-mingw32-gcc", *linking, stage / "native.o"], check=True)
        wine.call(python, "-m", "bundling.freeze", "build")
    program = stage / "dist/lowcut"
    # Windows provides these libraries itself.
    for path in [*program.rglob("ucrtbase.dll"), *program.rglob("api-ms-*.dll")]:
        path.unlink()
    copy_library_licences(program)
    shutil.copy(stage / "lowcut.ico", program)
    installer = DIST / f"lowcut-{lowcut.__version__}-windows-x64-setup.exe"
    names = {"VERSION": lowcut.__version__, "PROGRAM": program, "INSTALLER": installer}
    subprocess.run(
        ["makensis", "-V2", *(f"-D{name}={value}" for name, value in names.items()), HERE / "installer.nsi"], check=True
    )
    return installer
