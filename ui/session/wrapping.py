"""Sentences for a terminal, which left to itself breaks a line in the middle of a word."""

import re
import shutil
import sys
import textwrap
from typing import TextIO

import click

CONTROL_CODES = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
QUOTED = re.compile("“[^“”]*”")


def printable(text: str) -> str:
    """A name may hold control codes, which a terminal would obey."""
    text = QUOTED.sub(lambda match: match[0].replace("\n", "\\n"), text)
    return CONTROL_CODES.sub(lambda match: ascii(match[0])[1:-1], text)


def wrapped(text: str, stream: TextIO | None) -> str:
    """Into a file or a pipe it stays one line. A path or a command is never cut."""
    text = printable(text)
    if stream is None or not stream.isatty():
        return text
    width = max(shutil.get_terminal_size().columns - 1, 20)
    return textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def say(text: str) -> None:
    click.echo(wrapped(f"lowcut: {text}", sys.stderr), err=True)
