"""Helpers that run the installed `lowcut` command."""

import contextlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

# If LOWCUT_BUNDLE names the folder of an unpacked download, the tests run that download instead of the checkout.
BUNDLE = os.environ.get("LOWCUT_BUNDLE")
LOWCUT = str(Path(BUNDLE or Path(sys.executable).parent, "lowcut"))
ROOT = Path(__file__).parents[2]


def lowcut(*arguments, **env):
    """Run the command in a new process and return the result. An unexpected error in it fails the test."""
    command = [LOWCUT, *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, encoding="utf-8", timeout=120, env=os.environ | env, stdin=subprocess.DEVNULL
    )
    assert "Traceback" not in result.stderr and "went wrong" not in result.stderr, result.stderr
    return result


def lowcut_here(*arguments):
    """Run a lowcut command inside this process, which is much quicker than `lowcut()`.

    A download still gets a process.
    """
    if BUNDLE:
        return lowcut(*arguments)
    from lowcut.ui import cli

    with (
        contextlib.redirect_stdout(io.StringIO()) as stdout,
        contextlib.redirect_stderr(io.StringIO()) as stderr,
        mock.patch.object(cli, "start_logging"),
        mock.patch("signal.signal"),
        pytest.raises(SystemExit) as ending,
    ):
        cli.main(*map(str, arguments))
    assert "Traceback" not in stderr.getvalue() and "went wrong" not in stderr.getvalue(), stderr.getvalue()
    return subprocess.CompletedProcess(arguments, ending.value.code or 0, stdout.getvalue(), stderr.getvalue())


@contextlib.contextmanager
def running(*arguments, program=LOWCUT, **env):
    """Start the command and yield its process, which is killed when the `with` block ends."""
    command = [program, *map(str, arguments)]
    with subprocess.Popen(
        command,
        env=os.environ | env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_report(path="report.json"):
    return json.loads(Path(path).read_text("utf-8"))
