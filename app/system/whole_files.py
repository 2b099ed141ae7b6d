"""Writes files so that they appear whole or not at all, and finds free names for them.

`run.py` imports this before anything is installed, so it uses the standard library alone.
"""

import contextlib
import itertools
import os
import secrets
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InvalidValue, LowcutError

USUAL_MODE = 0o666  # less the umask

_scratch_files: set[Path] = set()


def explain(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def remedy_for(error: OSError) -> str:
    if isinstance(error, PermissionError):  # on Windows, also a file that is open
        return "Close any program that has it open, or choose another place."
    return "Check the folder and the free space."


def check_writable(path: Path) -> None:
    """Raise now if `path` cannot be written, and not after the work is done."""
    try:
        if path.is_dir():
            raise InvalidValue(f"“{path}” is a folder. Give the name of a file.")
        if not path.parent.is_dir():
            raise InvalidValue(f"The folder “{path.parent}” does not exist. Make it, or choose another.")
        if not (os.access(path, os.W_OK) if _is_special(path) else may_write_in(path.parent)):
            raise InvalidValue(f"You may not write in “{path.parent}”. Choose another folder.")
    except OSError as error:
        raise InvalidValue(f"“{path}” cannot be written: {explain(error)}. Choose another name.") from error


def check_free(path: Path) -> None:
    """Raise if writing to `path` would replace something. A device such as /dev/stdout is always free."""
    if os.path.lexists(path) and not _is_special(path):
        raise _name_taken(path)


def _name_taken(path: Path) -> LowcutError:
    return LowcutError(f"“{path}” exists. Choose another name, or add --force to replace it.")


def _is_special(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextlib.contextmanager
def whole_file(path: Path, may_replace: bool = True, as_private_as: Path | None = None) -> Iterator[Path]:
    """Yield an empty scratch file beside `path`, which takes that name only if the block succeeds.

    A file that is replaced keeps its permissions. Others never get a permission that they lack on `as_private_as`.
    """
    target = path.resolve()  # a link stays a link
    scratch = target.with_name(f".lowcut-{secrets.token_hex(6)}.part")
    _scratch_files.add(scratch)
    try:
        old_mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        allowed = _permissions_within(as_private_as, target.parent) if as_private_as else 0o777
        scratch.touch((old_mode or USUAL_MODE) & allowed | stat.S_IRUSR | stat.S_IWUSR, exist_ok=False)
        yield scratch
        if old_mode is not None:
            with contextlib.suppress(OSError):  # FAT and many network drives refuse it
                scratch.chmod(old_mode & allowed)
        if not may_replace:
            _claim(path)
        scratch.replace(target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
        _scratch_files.discard(scratch)


def _claim(path: Path) -> None:
    """Take the name in one atomic step, so that of two programs only one gets it."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise _name_taken(path) from None


def _permissions_within(original: Path, folder: Path) -> int:
    """Return the permissions that a new file in `folder` can have, without showing anyone more than `original` does."""
    status = original.stat()
    allowed = stat.S_IRWXU | status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    if os.name == "posix":
        parent = folder.stat()
        new_group = parent.st_gid if parent.st_mode & stat.S_ISGID else os.getegid()
        if new_group != status.st_gid:  # its members may be mere others to the original
            allowed &= ~stat.S_IRWXG | (allowed & stat.S_IRWXO) << 3
    return allowed


def remove_scratch_files() -> None:
    """Delete the files that are being written, before the process ends abruptly."""
    for scratch in list(_scratch_files):
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_whole(path: Path, content: bytes, makes_folder: bool = False, may_replace: bool = True) -> None:
    try:
        if makes_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        if _is_special(path):  # such as /dev/stdout, which must not be replaced
            path.write_bytes(content)
            return
        with whole_file(path, may_replace) as scratch, scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LowcutError(f"Could not write “{path}”: {explain(error)}. {remedy_for(error)}") from error


def may_write_in(folder: Path) -> bool:
    """By trying, because on Windows `os.access` calls every folder writable."""
    probe = folder / f".lowcut-{os.urandom(6).hex()}.probe"  # a ".part" would mean that writing has begun
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


Name = TypeVar("Name")


def first_free(numbered: Callable[[int], Name], is_taken: Callable[[Any], object] = os.path.lexists) -> Name:
    """The first of `numbered(1)`, `numbered(2)`, … that is free. By default they are paths, and a dead link counts."""
    return next(name for name in map(numbered, itertools.count(1)) if not is_taken(name))


def with_number(path: Path, number: int) -> Path:
    """Return take.wav for 1, take-2.wav for 2, and so on."""
    return path if number == 1 else path.with_stem(f"{path.stem}-{number}")
