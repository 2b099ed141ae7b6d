"""Runs the tests under Wine, and then checks the sound from Linux: `python3 run.py wine [ARGUMENTS]`.

If ARGUMENTS are given, they go to pytest and the sound is not checked.
"""

import os
import sys

from support.servers import PulseServer, Screen
from windows.outside import check_from_outside
from windows.wine import PYTHON_EXE, Wine


def main(arguments):
    if sys.platform != "linux" or os.geteuid() != 0:
        sys.exit("This needs Debian, and root for chroot. On Windows itself, run “py run.py test”.")
    with Screen(1400, 900) as screen, PulseServer() as pulse, Wine(screen.display, pulse.env["PULSE_SERVER"]) as wine:
        wine.call(PYTHON_EXE, "run.py", "test", *arguments)
        if not arguments:
            check_from_outside(wine, pulse)


main(sys.argv[1:])
