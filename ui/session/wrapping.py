"""Prepares text for a terminal: escapes control codes, and wraps lines between words."""

import re
import shutil
import sys
import textwrap
from typing import TextIO

import click

CONTROL_CODES = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
QUOTED = re.compile("“[^“”]*”")


def printable(text: str) -> str:
    """Escape the control codes in `text`. A file or device name may contain some, and a terminal would obey them."""
    text = QUOTED.sub(lambda match: match[0].replace("\n", "\\n"), text)
    return CONTROL_CODES.sub(lambda match: ascii(match[0])[1:-1], text)


def wrapped(text: str, stream: TextIO | None) -> str:
    """Return `text` with control codes escaped, wrapped to the terminal's width if `stream` is a terminal.

    Text for a file or a pipe is not wrapped. Lines break only at spaces, so a long path or flag is never split.
    """
    text = printable(text)
    if stream is None or not stream.isatty():
        return text
    width = max(shutil.get_terminal_size().columns - 1, 20)
    return textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def say(text: str) -> None:
    """Print a message to stderr, with "lowcut:" in front."""
    click.echo(wrapped(f"lowcut: {text}", sys.stderr), err=True)
