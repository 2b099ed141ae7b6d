"""Tests that the commands and examples in the docs run as written, and that the links work."""

import re
import shlex
import socket
from pathlib import Path

import click.testing
import pytest

import lowcut.dsp
from lowcut.app.state.declarations import SOUND
from lowcut.app.state.view import VIEW
from lowcut.app.storage.presets import Presets, parse_preset
from lowcut.app.teaching.lesson_files import parse_lesson
from lowcut.ui import cli
from lowcut.ui.window.dialogs.manual import anchor_of
from support.command import ROOT, lowcut_here
from support.command import lowcut as run_lowcut
from support.media import make
from support.sounds import voice

PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(language):
    return [block for text in PAGES.values() for block in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)]


@pytest.mark.slow
@pytest.mark.parametrize(
    "commands", [block for block in blocks("sh") if block.startswith("lowcut")], ids=lambda c: c[:20]
)
def test_the_documented_commands_run(commands):
    make("talk.wav")
    Path("guests").mkdir()
    make("guests/guest.wav", voice(48000, 120, 1))
    with socket.socket(type=socket.SOCK_DGRAM) as probe:  # The port in the docs may be in use on this machine.
        probe.bind(("127.0.0.1", 0))
        commands = commands.replace("--osc 9000", f"--osc {probe.getsockname()[1]}")
    for line in commands.splitlines():
        arguments = shlex.split(line)[1:]
        result = (lowcut_here if arguments[0] in ("design", "render", "suggest") else run_lowcut)(*arguments)
        assert result.returncode == 0, result.stderr


def test_the_documented_examples_run(capsys):
    for code in blocks("python"):
        exec(code, {})
    assert "0.7071" in capsys.readouterr().out
    assert all((parse_lesson if "[[step]]" in text else parse_preset)(text) for text in blocks("toml"))


def test_every_link_has_a_target():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            path = page.parent / target if target else page
            assert path.exists(), target
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in map(anchor_of, headings), anchor


def test_the_files_named_in_the_docs_exist():
    names = {name for text in PAGES.values() for name in re.findall(r"`((?:dsp|app|ui|tests)/[\w/.]*)`", text)}
    assert names and [name for name in names if not (ROOT / name).exists()] == []


def test_the_reference_pages_are_complete():
    def page(name):
        return PAGES[ROOT / "docs" / name]

    assert all(f"`{name}`" in page("parameters.md") for name in [*SOUND, *VIEW, "preset"])
    assert all(f"`/lowcut/{name}`" in page("remote.md") for name in SOUND)
    assert all(f"| {preset.name} |" in page("presets.md") for preset in Presets().factory())
    flags = set(
        re.findall(r"^  (--[a-z-]+)", click.testing.CliRunner().invoke(cli.lowcut, ["--help"]).output, re.MULTILINE)
    )
    assert all(flag in page("command-line.md") or flag[2:].replace("-", "_") in SOUND for flag in flags - {"--version"})


def test_the_dsp_package_exports_only_the_public_names():
    assert lowcut.dsp.__all__ == ["HighPass", "LowPass", "cutoff_of", "exact_alpha"]
    assert Path(lowcut.dsp.__file__).with_name("py.typed").exists()
