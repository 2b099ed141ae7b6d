"""Builds the download for one platform. Run it with `python3 run.py bundle [windows]`."""

import shutil
import sys

from . import linux, windows
from .places import BUILD, DIST

BUILDERS = {(): linux.build, ("windows",): windows.build}

build = BUILDERS.get(tuple(sys.argv[1:]))
if build is None or sys.platform != "linux" or not shutil.which("dpkg"):
    sys.exit("On Debian, run “python3 run.py bundle” for Linux, or “python3 run.py bundle windows” as root.")
for folder in (BUILD, DIST):
    folder.mkdir(exist_ok=True)
download = build()
print(f"{download}: {download.stat().st_size / 1e6:.0f} MB")
