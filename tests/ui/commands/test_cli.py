import json
from pathlib import Path

import click.testing
import pytest
from scipy import signal

from lowcut.app.storage.settings import settings_file
from lowcut.ui import cli
from support.command import lowcut, read_report
from support.media import make
from support.platforms import checkout_only, linux_only

pytestmark = pytest.mark.slow


def imports_of(*arguments):
    return {line.split("|")[-1].strip() for line in lowcut(*arguments, PYTHONPROFILEIMPORTTIME="1").stderr.splitlines()}


@checkout_only
def test_help_imports_no_heavy_library():
    loaded = imports_of("--help")
    assert "click" in loaded and not loaded & {"PyQt6", "numba", "numpy", "sounddevice"}
    assert lowcut("--version").stdout.startswith("lowcut 0.")


def test_screenshot_needs_neither_screen_nor_card():
    result = lowcut("--screenshot", "a.png", "--cutoff", "1.2k", "--report", "report.json", DISPLAY=":987")
    assert result.returncode == 0 and "No sound card" in result.stderr
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert not settings_file().exists()
    report = read_report()
    assert report["frames"] > 1.5 * report["sample_rate"]
    assert report["alpha"] == pytest.approx(-signal.butter(1, 1200, "highpass", fs=48000)[1][1])
    assert report["measured_cutoff_hz"] == pytest.approx(1200, rel=0.01)
    assert {"dropouts", "latency_ms", "cutoff_hz"} <= set(report)


@linux_only
@pytest.mark.parametrize("env", [{}, {"DISPLAY": ":987"}, {"QT_QPA_PLATFORM": "nonsense"}])
def test_a_missing_screen_suggests_a_remedy(env):
    result = lowcut(**env)
    assert result.returncode == 1 and "--screenshot" in result.stderr


@checkout_only
def test_the_program_runs_without_portaudio_and_gives_advice(tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    result = lowcut("--screenshot", "a.png", "--duration", 0.2, "--report", "report.json", PYTHONPATH=str(tmp_path))
    assert result.returncode == 0 and "PortAudio library" in result.stderr and "install" in result.stderr.lower()
    assert read_report()["frames"] > 0


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("--cutoff nan", "above 0"),
        ("--source sine:0", "above 0"),
        ("--rate 100", "from 8000 to 192000"),
        ("--duration inf", "at least"),
        ("--report nowhere/report.json", "does not exist"),
        ("render in.wav --cutoff 80", "then the output"),
        ("design --cutoff 300 --rate 44.1", "write 44.1k"),
        ("measure a.wav --alpha 0.9", "No such option"),
        ("--cutoff 300 devices", "after the command"),
    ],
)
def test_a_usage_error_suggests_a_remedy(arguments, remedy):
    result = click.testing.CliRunner().invoke(cli.lowcut, arguments.split())
    assert result.exit_code == 2 and remedy in result.output


def test_a_cutoff_at_nyquist_is_a_usage_error():
    result = lowcut("--screenshot", "a.png", "--rate", "8k", "--cutoff", "4k")
    assert result.returncode == 2 and "below 4000 Hz" in result.stderr
    assert not Path("a.png").exists()


def test_the_devices_command_lists_a_jack_server(jack_server):
    assert "system [JACK]" in lowcut("devices").stdout
    (device,) = json.loads(lowcut("devices", "--json").stdout)
    assert (device["name"], device["input_channels"], device["sample_rate"]) == ("system", 2, 48000)


def test_redirected_output_keeps_unicode_symbols():
    printed = lowcut(
        "design", "--cutoff", "10k", "--method", "exponential", LC_ALL="C", PYTHONCOERCECLOCALE="0", PYTHONUTF8="0"
    )
    assert all(symbol in printed.stdout for symbol in "α−Ω")


@checkout_only
def test_a_slow_first_scan_is_waited_for_and_explained(tmp_path):
    (tmp_path / "sounddevice.py").write_text("import time\ntime.sleep(3.5)\nraise OSError('the scan has ended')")
    result = lowcut("live", "--duration", 0.1, PYTHONPATH=str(tmp_path))
    assert "Waiting for the sound system" in result.stderr and "did not answer" not in result.stderr


@linux_only
@pytest.mark.parametrize("module", ["click", "lowcut.ui.commands.render", "numpy", "soundfile"])
def test_ctrl_c_while_a_module_loads_prints_no_traceback(module):
    Path("sitecustomize.py").write_text(
        "import os, signal, sys\n"
        "signal.signal(2, signal.default_int_handler)  # a test run in the background would ignore it\n"
        f"is_it = lambda event, given: event == 'import' and given[0] == {module!r}\n"
        "sys.addaudithook(lambda *heard: is_it(*heard) and os.kill(os.getpid(), 2))"
    )
    result = lowcut("suggest", make("a.wav"), PYTHONPATH=".")
    assert (result.returncode, result.stderr) == (1, "\nlowcut: Stopped.\n")
