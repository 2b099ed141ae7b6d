"""Tests of `lowcut FILE`, of failures with no terminal, and of shell completion."""

import os
import subprocess
from pathlib import Path

import pytest

from lowcut.app.system.folders import log_file
from support.command import LOWCUT, ROOT, lowcut, lowcut_here, read_report
from support.media import make
from support.servers import program
from support.waiting import wait_until

pytestmark = pytest.mark.slow

NO_STREAMS = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [("pink", "source", "pink"), ("preset-1.toml", "cutoff_hz", 90.5), ("lesson-1.toml", "source", "sine:440")],
)
def test_a_file_argument_opens_as_a_sound_preset_or_lesson(name, key, value):
    if name == "pink":  # This is a file that has the same name as a built-in source.
        make("a.wav")
        value = str(Path("a.wav").rename(name).absolute())
    path = name if name == "pink" else ROOT / "tests/formats" / name
    result = lowcut("--duration", 0.2, path, "--screenshot", "a.png", "--report", "report.json")
    assert result.returncode == 0 and read_report()[key] == value, result.stderr


@pytest.mark.parametrize(("arguments", "words"), [(["a.wav", "b.wav"], "lowcut render"), (["c.wav"], "no file")])
def test_two_files_or_a_missing_file_are_a_usage_error(arguments, words):
    make("a.wav")
    assert (result := lowcut_here(*arguments)).returncode == 2 and words in result.stderr


@pytest.mark.parametrize(("arguments", "words"), [(["alsa.conf"], "not audio"), (["a.toml"], "a.toml")])
def test_a_failure_without_a_terminal_opens_a_dialog(screen, arguments, words):
    Path("a.toml").write_text("?")
    with subprocess.Popen([LOWCUT, *arguments], env=os.environ | {"DISPLAY": screen.display}, **NO_STREAMS) as run:
        try:
            box = wait_until(lambda: screen.xdotool("search", "--onlyvisible", "--name", "could not start"))
            screen.xdotool("windowfocus", "--sync", box, "key", "Return")
            assert run.wait(30) in (1, 2) and words in log_file().read_text("utf-8")
        finally:
            run.kill()


def test_a_failure_in_a_script_opens_no_dialog(screen):
    environment = os.environ | {"DISPLAY": screen.display}
    assert subprocess.call([LOWCUT, "--cutoff", "x"], env=environment, timeout=60, **NO_STREAMS) == 2


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("lowcut --source s", "sweep sine square simulation files"),
        ("lowcut live --preset cl", "close-voice files"),
        ("lowcut design --method ex", "exact exponential"),
        ("lowcut ha", "handout"),
        ("lowcut tal", "files"),
        ("lowcut render ta", "files"),
    ],
)
def test_bash_completes_commands_and_values(line, offered):
    script = f"""eval "$(_LOWCUT_COMPLETE=bash_source {LOWCUT})"
        compopt() {{ files=files; }}
        COMP_WORDS=({line}) COMP_CWORD={line.count(" ")}
        _lowcut_completion {LOWCUT}
        echo "${{COMPREPLY[@]}}" $files"""
    assert subprocess.check_output([program("bash"), "-c", script], text=True).strip() == offered


def test_a_completed_preset_name_is_accepted():
    make("a.wav")
    assert lowcut_here("render", "a.wav", "b.wav", "--preset", "close-voice").returncode == 0
