"""Builds the diagnostic report of `lowcut doctor`, which users can paste into a bug report."""

import importlib.metadata
import os
import platform
import re
import sys
from collections.abc import Iterator

from ...dsp.kernels.precompiled import IS_BUNDLE
from ..audio.devices import latency, remedies
from ..audio.devices.listing import device_table, usable
from ..audio.devices.stream_plans import Pair, Request, plan_pairs
from ..audio.process.libjack import would_gain_from_libjack
from ..audio.realtime.shared import SharedBlock
from ..audio.sound_system import SoundSystem, SoundSystemFailed, Wiring
from ..errors import LowcutError
from ..state.quantities import format_hz
from ..storage.settings import settings_file
from ..system.folders import log_file
from ..system.packages import python_install_command
from .engine import Engine
from .reports import route_line, status_line

PACKAGES = (
    "lowcut",
    "numpy",
    *(() if IS_BUNDLE else ("numba", "llvmlite")),
    "sounddevice",
    *(("pulsectl", "JACK-Client") if sys.platform == "linux" else ()),
    "PyQt6",
    "pyqtgraph",
    "soundfile",
    "av",
    "soxr",
    "python-osc",
    "python-rtmidi",
)
LOG_LINES = 16


def diagnose(screen: str, engine: Engine | None = None) -> str:
    """Return a diagnostic report on the versions, the screen, the audio devices, the files and the log.

    With a running `engine`, no device is opened, because that could disturb the sound. Without one, every device is
    tried, which takes a few seconds.
    """
    sections = {
        "Versions": _versions(),
        "Screen": [screen],
        "Sound": _running(engine) if engine else _probe(),
        "Files": [f"Settings: {settings_file()}", f"Log: {log_file()}"],
        "End of the log": _log_tail(),
    }
    text = "\n\n".join("\n".join([title, *(f"  {line}" for line in lines)]) for title, lines in sections.items())
    home = os.path.expanduser("~")  # noqa: PTH111  Path.home raises where there is none
    return text.replace(home + os.sep, "~" + os.sep) if len(home) > 1 else text


def _versions() -> Iterator[str]:
    yield f"Python {platform.python_version()} on {platform.platform()}"
    for package in PACKAGES:
        try:
            yield f"{package} {importlib.metadata.version(package)}"
        except importlib.metadata.PackageNotFoundError:
            purpose = " (optional, for MIDI)" if package == "python-rtmidi" else ""
            yield f"{package} is missing{purpose}: run “{python_install_command(package)}”"


def _running(engine: Engine) -> Iterator[str]:
    """Yield the report's lines about audio, from the status of a running engine."""
    status = engine.status
    yield status.portaudio_version or "PortAudio is not loaded"
    yield from device_table(status.devices) if status.devices else ["No devices"]
    if status.opened and status.opened.pair.devices:
        yield f"In use: {status.opened.pair}"
    yield " · ".join(filter(None, [status_line(engine), route_line(engine)]))
    yield from (notice.text for notice in engine.notices.active())
    yield "To try every device, close the window and run “lowcut doctor”."


def _probe() -> Iterator[str]:
    """Try to open each audio device, and yield the results as lines of the report."""
    sound_system, shared = SoundSystem(), SharedBlock()
    try:
        devices = sound_system.scan()
        yield sound_system.portaudio_version()
        yield from device_table(devices) if devices else [sound_system.why_no_devices()]
        sound_system.load(shared.name)
        yield "The audio engine loads."
        pairs = [("Default", pair) for pair in plan_pairs(devices, Request())[:1]]
        pairs += [("Input", Pair(device, None)) for device in usable(devices, "input")]
        pairs += [("Output", Pair(None, device)) for device in usable(devices, "output")]
        for role, pair in pairs:
            yield f"{role}: {_try_to_open(sound_system, pair)}"
    except LowcutError as error:
        yield str(error)
    finally:
        sound_system.shut_down()
        shared.unlink()


def _try_to_open(sound_system: SoundSystem, pair: Pair) -> str:
    """Open and close a device pair, and return a sentence about the result. Nothing is played or recorded."""
    try:
        opened = sound_system.open(pair, Request(), Wiring(), latency.first_buffer_ms(pair))
    except SoundSystemFailed as error:
        raise LowcutError(f"While opening {pair}: {error}") from error
    except LowcutError as error:
        return str(error)
    sound_system.close()
    detail = "through JACK" if opened.is_on_jack else f"with {1000 * (opened.latency_s or 0):.1f} ms of latency"
    advice = f" {remedies.missing_pipewire_jack()}" if would_gain_from_libjack(opened) and all(pair) else ""
    return f"{pair} opens at {format_hz(opened.format.sample_rate, 5)}, {detail}.{advice}"


def _log_tail() -> Iterator[str]:
    try:
        lines = log_file().read_text("utf-8", "replace").splitlines()
    except OSError:
        lines = []
    # Of the lines that differ only in their timestamp, keep the latest.
    latest = {re.sub(r"^\d\S+ ", "", line): line for line in lines[-200:]}
    yield from list(latest.values())[-LOG_LINES:] or ["(empty)"]
