"""The one log file, for the program and its helper processes."""

import atexit
import logging
import logging.handlers
import os
import queue
import shutil
from typing import Any

from .folders import log_file

LARGEST_LOG_BYTES = 1_000_000


class _LogFile(logging.handlers.RotatingFileHandler):
    def _open(self) -> Any:
        log_file().parent.mkdir(parents=True, exist_ok=True)
        return super()._open()

    def rotate(self, source: str, dest: str) -> None:
        """By copying, since a second lowcut may have the file open, and Windows would then refuse to rename it."""
        shutil.copyfile(source, dest)
        os.truncate(source, 0)


def start_logging() -> None:
    """A thread of its own writes the file, so that whoever logs never waits for the disk."""
    logging.raiseExceptions = False  # with nowhere to write, lowcut runs without a log
    logging.root.addHandler(logging.NullHandler())  # or python-osc would print a warning for every odd packet
    file = _LogFile(log_file(), "a", LARGEST_LOG_BYTES, 1, "utf-8", delay=True, errors="replace")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S"))
    writer = logging.handlers.QueueListener(records := queue.SimpleQueue(), file)
    logging.getLogger("lowcut").addHandler(logging.handlers.QueueHandler(records))
    logging.getLogger("lowcut").setLevel(logging.INFO)
    writer.start()
    atexit.register(writer.stop)
