"""Whether a folder can be written. `run.py` asks too, so this uses the standard library alone."""

import os
from pathlib import Path


def may_write_in(folder: Path) -> bool:
    """By trying, because on Windows `os.access` calls every folder writable."""
    probe = folder / f".lowcut-{os.urandom(6).hex()}.probe"  # a ".part" would mean that writing has begun
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True
