"""Writes files atomically, so that they appear complete or not at all, and finds unused file names.

`run.py` imports this module before anything is installed, so it must use only the standard library.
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

USUAL_MODE = 0o666  # The system removes the umask's bits from this mode.

_scratch_files: set[Path] = set()


def explain(error: OSError) -> str:
    """Return the system's description of an error in lower case, for use inside a sentence."""
    return (error.strerror or str(error)).lower()


def remedy_for(error: OSError) -> str:
    """Return a sentence that tells the user what to do about a failed write."""
    if isinstance(error, PermissionError):  # Windows also raises this for a file that another program has open.
        return "Close any program that has the file open, or choose another folder."
    return "Check that the folder exists and that the disk has free space."


def check_writable(path: Path) -> None:
    """Raise InvalidValue if `path` cannot be written. Call this before long work, so that it fails early."""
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
    """Raise LowcutError if writing to `path` would replace an existing file.

    A device such as /dev/stdout raises no error, because writing to it replaces nothing.
    """
    if os.path.lexists(path) and not _is_special(path):
        raise _name_taken(path)


def _name_taken(path: Path) -> LowcutError:
    return LowcutError(f"“{path}” exists. Choose another name, or add --force to replace it.")


def _is_special(path: Path) -> bool:
    """True if `path` exists but is not a regular file, as with a device or a pipe."""
    return path.exists() and not path.is_file()


@contextlib.contextmanager
def atomic_file(path: Path, may_replace: bool = True, as_private_as: Path | None = None) -> Iterator[Path]:
    """Yield an empty temporary file beside `path`, and rename it to `path` only if the block succeeds.

    If `path` already exists, the new file gets its permissions. If `as_private_as` is given, the permissions are also
    limited, so that other users have no more access to the new file than to the file `as_private_as`.
    """
    # Write to the target of a symbolic link, and keep the link. Path.resolve would raise RuntimeError for a link loop.
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".lowcut-{secrets.token_hex(6)}.part")
    _scratch_files.add(scratch)
    try:
        old_mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
        allowed = _permissions_within(as_private_as, target.parent) if as_private_as else 0o777
        scratch.touch((old_mode or USUAL_MODE) & allowed | stat.S_IRUSR | stat.S_IWUSR, exist_ok=False)
        yield scratch
        if old_mode is not None:
            with contextlib.suppress(OSError):  # FAT and many network drives refuse chmod.
                scratch.chmod(old_mode & allowed)
        if not may_replace:
            _claim(path)
        scratch.replace(target)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
        _scratch_files.discard(scratch)


def _claim(path: Path) -> None:
    """Create an empty file at `path`, or raise if it exists. This is atomic, so only one program can get the name."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise _name_taken(path) from None


def _permissions_within(original: Path, folder: Path) -> int:
    """Return the widest permissions for a new file in `folder` that give nobody more access than `original` does."""
    status = original.stat()
    allowed = stat.S_IRWXU | status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    if os.name == "posix":
        parent = folder.stat()
        new_group = parent.st_gid if parent.st_mode & stat.S_ISGID else os.getegid()
        # Members of the new group may have only the permissions of "others" on the original.
        if new_group != status.st_gid:
            allowed &= ~stat.S_IRWXG | (allowed & stat.S_IRWXO) << 3
    return allowed


def remove_scratch_files() -> None:
    """Delete the temporary files that are still being written. Call this before ending the process abruptly."""
    for scratch in list(_scratch_files):
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_atomically(path: Path, content: bytes, makes_folder: bool = False, may_replace: bool = True) -> None:
    """Write `content` to `path` atomically, and raise LowcutError if that fails."""
    try:
        if makes_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        if _is_special(path):  # A device such as /dev/stdout must be written to, not replaced.
            path.write_bytes(content)
            return
        with atomic_file(path, may_replace) as scratch, scratch.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise LowcutError(f"Could not write “{path}”: {explain(error)}. {remedy_for(error)}") from error


def may_write_in(folder: Path) -> bool:
    """True if a file can be created in `folder`.

    This creates and deletes a test file, because on Windows `os.access` reports every folder as writable.
    """
    # The name avoids ".part", which would mean that writing has begun.
    probe = folder / f".lowcut-{secrets.token_hex(6)}.probe"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


Name = TypeVar("Name")


def first_free(numbered: Callable[[int], Name], is_taken: Callable[[Any], object] = os.path.lexists) -> Name:
    """Return the first of `numbered(1)`, `numbered(2)`, … that is not taken.

    By default the names are paths, and a path is taken if anything exists there, even a broken link.
    """
    return next(name for name in map(numbered, itertools.count(1)) if not is_taken(name))


def with_number(path: Path, number: int) -> Path:
    """Return `path` with `number` added to its name, as in take-2.wav for take.wav. Number 1 leaves it unchanged."""
    return path if number == 1 else path.with_stem(f"{path.stem}-{number}")
