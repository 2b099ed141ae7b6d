"""Reads and checks the small text files that users edit, in any Unicode encoding that their editor used."""

import difflib
import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import LowcutError
from ..state.quantities import shorten
from ..system.atomic_files import explain

LARGEST_BYTES = 256_000
# Matches a TOML comment, or any of TOML's four kinds of string, even one with no closing quote.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\\?\Z)'
    r'|"(?:\\.|[^"\\\n])*"?'
    r"|'''[\s\S]*?(?:'{3,5}|\Z)"
    r"|'[^'\n]*'?"
    r"|#.*"
)
_UNQUOTED = re.compile(r"(\w{1,30}) *= *(\w[\w .,:+−-]{0,60})")


class BadFile(LowcutError):
    """Raised when a file cannot be used.

    The message says what is wrong, and where. The code that catches the error adds the file's name.
    """


def decode(content: bytes) -> str:
    """Decode a text file's bytes as UTF-8, UTF-16 or UTF-32. A byte order mark and any line endings are allowed."""
    if len(content) > LARGEST_BYTES:
        raise BadFile(f"it is larger than {LARGEST_BYTES // 1000} kB. Check that it is the right file")
    try:
        text = io.TextIOWrapper(io.BytesIO(content), json.detect_encoding(content)).read()
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise BadFile(f"line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8") from error
    return text.strip("\ufeff\x1a")  # Remove a second byte order mark, and the DOS end-of-file character.


def read_text(path: Path) -> str:
    """Return the text of a small file. Raise BadFile if it is unreadable, too large or not text."""
    try:
        if path.exists() and not path.is_file():  # Opening a pipe could block forever.
            raise BadFile("it is not an ordinary file. Choose a text file")
        with path.open("rb") as file:
            return decode(file.read(LARGEST_BYTES + 1))
    except OSError as error:
        raise BadFile(f"{explain(error)}. Check its name and permissions") from error


def check_version(version: object, newest: int) -> None:
    """Raise BadFile unless a file's format version is a whole number from 1 to `newest`."""
    if version is None:
        raise BadFile(f"it has no format version. Set “version” to {newest}")
    if type(version) is not int or version < 1:
        raise BadFile(f"its format version must be a whole number, with no quotes. Set “version” to {newest}")
    if version > newest:
        raise BadFile(f"it is from a newer lowcut (format {version}; this one reads up to {newest}). Update lowcut")


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML text. Raise BadFile, with advice for the user, if it is invalid."""
    import tomli

    bare = _TEXT_OR_COMMENT.sub("x", text)
    # Parsing time grows with the square of the number of parts in a dotted key.
    if re.search(r"(?:\.[^.\n]{0,40}){200}", bare):
        raise BadFile("a line is nested too deeply. Check that it is the right file")
    if re.search(r"0[xob]\w{100}", bare):  # Python raises an error even when it prints such a long number.
        raise BadFile("a number is far too long. Check that it is the right file")
    try:
        return tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadFile(_explain_toml(text, error)) from error


def _explain_toml(text: str, error: Exception) -> str:
    """Turn an error from the TOML parser into a message that tells the user what to correct."""
    lines = text.split("\n")
    number = min(getattr(error, "lineno", 0), len(text.rstrip().split("\n")))
    unquoted = _UNQUOTED.fullmatch(lines[number - 1].partition("#")[0].strip()) if number else None
    if unquoted and "overwrite" not in str(error):
        return f'line {number} has text with no quotes. Write it as “{unquoted[1]} = "{unquoted[2]}"”'
    problem = str(error)[:200].replace("(at end of document)", f"(at line {number}, the end)")
    return f"it is not valid TOML: {problem}. Check the quotes and brackets there"


def check_keys(table: dict[str, Any], known: Sequence[str]) -> None:
    """Raise BadFile if the table has an unknown key, so that a misspelt key is not silently ignored."""
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key.lower()[:64], known, n=1)
            remedy = f"Perhaps you meant “{near[0]}”" if near else "Use only " + ", ".join(known)
            raise BadFile(f"“{shorten(key)}” cannot be set here. {remedy}")


def read_text_entry(table: dict[str, Any], key: str, longest: int, keeps_lines: bool = False) -> str:
    """Return the text under `key` with its whitespace collapsed, unless `keeps_lines` is true.

    Raises BadFile unless the text has from 1 to `longest` characters.
    """
    text = table.get(key)
    if not isinstance(text, str) or not 0 < len(text.strip()) <= longest:
        raise BadFile(f"“{key}” must be text in quotes, of 1 to {longest} characters")
    return text if keeps_lines else " ".join(text.split())
