"""Sets up the log file, which the program and its helper processes share."""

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
    """A rotating log file that creates its folder, and that several copies of lowcut can have open."""

    def _open(self) -> Any:
        log_file().parent.mkdir(parents=True, exist_ok=True)
        return super()._open()

    def rotate(self, source: str, dest: str) -> None:
        """Copy the full log to `dest`, and then empty it.

        The file is not renamed, because Windows refuses that while a second lowcut has it open.
        """
        shutil.copyfile(source, dest)
        os.truncate(source, 0)


def start_logging() -> None:
    """Send lowcut's log messages to the log file. A separate thread writes them, so callers never wait for the disk."""
    logging.raiseExceptions = False  # If the file cannot be written, lowcut runs without a log.
    # Without a root handler, python-osc would print a warning for every malformed packet.
    logging.root.addHandler(logging.NullHandler())
    file = _LogFile(log_file(), "a", LARGEST_LOG_BYTES, 1, "utf-8", delay=True, errors="replace")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S"))
    records = queue.SimpleQueue()
    writer = logging.handlers.QueueListener(records, file)
    logging.getLogger("lowcut").addHandler(logging.handlers.QueueHandler(records))
    logging.getLogger("lowcut").setLevel(logging.INFO)
    writer.start()
    atexit.register(writer.stop)
