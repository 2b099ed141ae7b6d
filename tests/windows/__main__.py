"""`python3 run.py wine [ARGUMENTS]`: the tests under Wine, then the sound from outside. With ARGUMENTS, only pytest."""

import os
import subprocess
import sys

import platformdirs

from support.servers import PulseServer, Screen
from windows.outside import check_from_outside
from windows.wine import PYTHON_EXE, Wine


def main(arguments):
    if sys.platform != "linux" or os.geteuid() != 0:
        sys.exit("This needs Debian, and root for chroot. On Windows itself, run “py run.py test”.")
    folder = platformdirs.user_cache_path("lowcut") / "wine"
    with (
        Screen(1400, 900) as screen,
        PulseServer() as pulse,
        Wine(folder, screen.display, pulse.env["PULSE_SERVER"]) as wine,
    ):
        # Through a pipe: Wine cannot give a Windows program a Linux file as its output.
        command = wine.command("wine", PYTHON_EXE, "run.py", "test", *arguments)
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        ) as tests:
            for line in tests.stdout:
                print(line.decode(errors="replace").rstrip(), flush=True)
        if tests.returncode or arguments:
            sys.exit(tests.returncode)
        check_from_outside(wine, pulse)


main(sys.argv[1:])
