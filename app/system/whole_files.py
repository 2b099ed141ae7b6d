"""Writing files so that they appear whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from ..errors import InvalidValue, LowcutError
from .permissions import may_write_in


def explain(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def remedy_for(error: OSError) -> str:
    if isinstance(error, PermissionError):  # on Windows, also a file that is open
        return "Close any program that has it open, or choose another place."
    return "Check the folder and the free space."


def check_writable(path: Path) -> None:
    """Fail now, and not after the work is done."""
    try:
        if path.is_dir():
            raise InvalidValue(f"“{path}” is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise InvalidValue(f"The folder “{path.parent}” does not exist. Make it, or choose another.")
        if not (os.access(path, os.W_OK) if _is_special(path) else may_write_in(path.parent)):
            raise InvalidValue(f"You may not write in “{path.parent}”. Choose another folder.")
    except OSError as error:
        raise InvalidValue(f"“{path}” cannot be written: {explain(error)}. Choose another name.") from error


def _is_special(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch file beside `path`, which takes its place only if the block succeeds."""
    target = path.resolve()  # a link stays a link
    scratch = target.with_name(f".lowcut-{secrets.token_hex(6)}.part")
    try:
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_whole(path: Path, content: bytes, makes_folder: bool = False) -> None:
    try:
        if makes_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        if _is_special(path):  # such as /dev/stdout, which must not be replaced
            path.write_bytes(content)
            return
        with replacing(path) as scratch, scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LowcutError(f"Could not write “{path}”: {explain(error)}. {remedy_for(error)}") from error
