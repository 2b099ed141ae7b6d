"""Freezes lowcut with PyInstaller into a folder in STAGE/dist.

Run `python -m bundling.freeze STAGE` with the Python of the target platform.
"""

import shutil
import subprocess
import sys
from pathlib import Path

from .licences import copy_python_licences
from .places import HERE, ROOT


def install_package(site: Path) -> None:
    """Copy the source into `site`, in the layout of an installed wheel.

    PyInstaller cannot follow the layout of the checkout.
    """
    ignored = shutil.ignore_patterns("__pycache__", "package")
    shutil.copytree(ROOT / "ui/package", site / "lowcut", ignore=ignored)
    for layer in ("app", "assets", "docs", "dsp", "ui"):
        shutil.copytree(ROOT / layer, site / "lowcut" / layer, ignore=ignored)


def freeze(stage: Path) -> None:
    install_package(stage / "site")
    if sys.platform == "win32":
        from lowcut.ui.window.qt_start import windows_icon

        (stage / "lowcut.ico").write_bytes(windows_icon())
    places = ["--distpath", stage / "dist", "--workpath", stage / "work"]
    command = [sys.executable, "-m", "PyInstaller", "--log-level=WARN", *places, HERE / "lowcut.spec", "--", stage]
    subprocess.run(command, check=True, cwd=stage)
    copy_python_licences(stage / "dist/lowcut/licences")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).absolute())
