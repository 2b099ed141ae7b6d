"""Sentences for a terminal, which left to itself breaks a line in the middle of a word."""

import shutil
import sys
import textwrap
from typing import TextIO

import click


def wrapped(text: str, stream: TextIO | None) -> str:
    """Into a file or a pipe it stays one line. A path or a command is never cut."""
    if stream is None or not stream.isatty():
        return text
    width = max(shutil.get_terminal_size().columns - 1, 20)
    return textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def say(text: str) -> None:
    click.echo(wrapped(f"lowcut: {text}", sys.stderr), err=True)
