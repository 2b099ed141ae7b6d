"""Tells PyInstaller which modules and files go into a download.

`freeze.py` passes the folder that holds the installed package, the native library and the icon.
"""

import re
import sys
from importlib.metadata import PackageNotFoundError
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

stage = Path(sys.argv[1])
sys.path.insert(0, str(stage / "site"))
NEEDS_NUMBA = re.compile(r"kernels\.(?!state|precompiled)|realtime\.(callback|dropouts|guarding|intrinsics|other_input|output|pipewire_adapter|sources)")
modules = [
    ".".join(path.relative_to(stage / "site").with_suffix("").parts).removesuffix(".__init__")
    for path in (stage / "site/lowcut").rglob("*.py")
]
# Keep the metadata of these packages. `lowcut doctor` lists their versions, and some of them read their own version.
DISTRIBUTIONS = "lowcut numpy sounddevice PyQt6 pyqtgraph soundfile av soxr python-osc python-rtmidi pulsectl JACK-Client"
metadata = []
for name in DISTRIBUTIONS.split():
    try:
        metadata += copy_metadata(name)
    except PackageNotFoundError:
        pass
UNUSED_MODULES = "numba llvmlite scipy PIL pytest hypothesis setuptools pkg_resources tkinter psutil yaml sqlite3 readline"
UNUSED_QT = "Network Qml Quick Pdf Test DBus Multimedia PrintSupport".split()
UNUSED_FILES = re.compile(
    r"translations|opengl32sw|Qt6(Pdf|Network|Quick|Qml|EglFS|VirtualKeyboard)|egldeviceintegrations|plugins.generic"
    r"|q(pdf|tiff|webp|wbmp|tga|icns|gif|eglfs|linuxfb|minimal|vnc|vkkhrdisplay)|pyqtgraph.(colors|examples)|-asio|32bit|arm64"
)

analysis = Analysis(
    [str(Path(SPECPATH, "start.py"))],
    pathex=[str(stage / "site")],
    binaries=[(str(path), ".") for path in stage.glob("*lowcut-native.*") if path.suffix != ".o"],
    datas=[*((str(stage / "site/lowcut" / name), f"lowcut/{name}") for name in ("assets", "docs")), *metadata],
    hiddenimports=[
        *(name for name in modules if not NEEDS_NUMBA.search(name) and not name.endswith("__main__")),
        *collect_submodules("tomli"),
        *(path.name.partition(".")[0] for folder in sys.path for path in Path(folder).glob("*__mypyc.*")),
    ],
    excludes=[
        *UNUSED_MODULES.split(),
        *(f"PyQt6.Qt{name}" for name in UNUSED_QT),
        *filter(NEEDS_NUMBA.search, modules),
    ],
)
code = PYZ(analysis.pure)
icon = str(stage / "lowcut.ico") if sys.platform == "win32" else None
programs = [
    EXE(code, analysis.scripts, exclude_binaries=True, name=name, console=has_console, icon=icon, upx=False)
    for name, has_console in [("lowcut", True), *[("lowcutw", False)] * (sys.platform == "win32")]
]
files = [entry for entry in analysis.binaries + analysis.datas if not UNUSED_FILES.search(entry[0])]
COLLECT(*programs, files, name="lowcut", upx=False)
