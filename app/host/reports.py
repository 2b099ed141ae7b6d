"""Describes a running engine: the status line of the window and the terminal, and the figures for `--report`."""

from typing import Any

from ..audio.devices.formats import describe_outputs
from ..audio.devices.latency import has_varying_blocks
from ..audio.devices.listing import short_api_name
from ..audio.devices.stream_plans import NO_DEVICES
from ..audio.realtime.layout import GuardState
from ..audio.status import Phase
from ..state.declarations import (
    BYPASS,
    CUTOFF,
    GUARD,
    HIGH_CUT,
    LISTEN,
    MATCH_LEVEL,
    METHOD,
    ORDER,
    SOURCE,
    VIRTUAL_MIC,
    VOLUME,
)
from ..state.monitoring import Stage
from ..state.quantities import format_hz, format_number
from ..state.source import MEASURING
from ..state.store import COEFFICIENTS, INPUT
from ..state.view import COVERED, HIDDEN_FILTER, Covered
from .engine import Engine

GUARD_TEXTS = {GuardState.TESTING: "testing for feedback", GuardState.DUCKING: "turned down for feedback"}
TEST_SHOWN_S = 5  # the status line mentions a feedback test for this long after it has altered the sound


def latency_ms(engine: Engine) -> float | None:
    """Return the latency from input to output in ms, or None if it is unknown.

    If the stream uses JACK's own block size, the latency is the duration of one block. Otherwise it is PortAudio's
    estimate, but at least the duration of one block.
    """
    opened = engine.status.opened
    if opened is None or opened.latency_s is None:
        return None
    block_s = engine.shared.counters["block_frames"] / opened.format.sample_rate
    return 1000 * (block_s if _has_jack_period(engine) else max(opened.latency_s, block_s))


def _has_jack_period(engine: Engine) -> bool:
    """True if the stream runs on JACK and uses JACK's own period as its block size."""
    opened = engine.status.opened
    return bool(opened and opened.is_on_jack and engine.connection.chosen.block_frames is None)


def _latency_text(engine: Engine) -> str:
    opened, trip_ms = engine.status.opened, latency_ms(engine)
    if opened is None or trip_ms is None:
        return "no sound card"
    if not _has_jack_period(engine):
        return f"about {trip_ms:.0f} ms (an estimate)"
    if not opened.is_latency_trusted or opened.portaudio_devices.devices[0].is_pipewire_jack:
        return f"{trip_ms:.1f} ms + hardware latency"
    # PortAudio subtracts one period from the latency of each of the sound card's ports, so add those back.
    total_ms = 1000 * (opened.latency_s or 0) + len(opened.pair.devices) * trip_ms
    return f"{trip_ms:.1f} ms ({total_ms:.1f} ms with hardware)"


def status_line(engine: Engine) -> str:
    """Return the status text that gives the sample rate, the block size, the latency and the number of dropouts."""
    status, counters = engine.status, engine.shared.counters
    if not status.opened or (status.is_flowing and not counters["frames"]):
        return "Starting…"
    dropouts = f"{counters['dropouts']} dropout{'' if counters['dropouts'] == 1 else 's'}"
    if not status.is_flowing:
        return f"Waiting for the device · {dropouts}"
    if status.is_on_standby:
        return f"Monitoring is on standby · {dropouts}"
    rate = format_hz(status.opened.format.sample_rate, 5)
    is_varying = has_varying_blocks(status.opened.portaudio_devices, engine.connection.chosen)
    block = "" if is_varying else f" · {counters['block_frames']} frames"
    return f"{rate}{block} · {_latency_text(engine)} · {dropouts}"


def route_line(engine: Engine) -> str:
    """Return the status text that names the host API and the input and output channels in use."""
    opened, channel = engine.status.opened, engine.store[INPUT]
    if not opened or engine.status.phase is not Phase.RUNNING:
        return ""
    inputs, outputs = opened.inputs_available, opened.format.outputs_used
    names = {"mix": "mono mix in", "stereo": "stereo in"}
    if not inputs:
        source = "no input"
    elif inputs == 1:
        source = "mono in"
    elif engine.store.mode is MEASURING:
        source = "inputs 1 and 2"
    else:
        source = names.get(channel, f"input {channel}")
    uses_all_outputs = not opened.pair.output or outputs == tuple(range(1, opened.pair.output.output_channels + 1))
    sink = ("no output", "mono out", "stereo out")[len(outputs)] if uses_all_outputs else describe_outputs(outputs)
    return f"{short_api_name(opened.pair.host_api)} · {source} · {sink}"


def listening_line(engine: Engine) -> str:
    """Return the status text that says whether the output is on and what it plays, such as "listening" or "muted"."""
    if engine.status.phase is not Phase.RUNNING:
        return "" if engine.virtual_microphone.status.opened else "silent"  # A call is not silent.
    store = engine.store
    off_text, on_text = store.mode.listen_texts
    listening = on_text if store[LISTEN] else off_text
    if not store.mode.has_filter:
        return listening
    if store[LISTEN] and store.is_removed_heard:
        listening = "hearing what is removed"
    if store.stage is Stage.CHECKING:
        listening = "microphone not yet heard"
    return " · ".join(filter(None, ["" if store[GUARD] else "guard off", _match_text(engine), listening]))


def call_line(engine: Engine) -> str:
    """Return the status text that says which programs get the virtual microphone, or "" if it is switched off."""
    opened, recorders = engine.virtual_microphone.status
    if not engine.store[VIRTUAL_MIC]:
        return ""
    if not (opened and opened.pair.output):
        return f"sending silence to {', '.join(recorders)}" if recorders else "not sending yet"
    if opened.pair.output.is_cable:  # The system does not say who records from a cable.
        return f"sending to {opened.pair.output.name_as_input}"
    if recorders and not engine.status.is_flowing:  # The plot and the meters have stopped, but the call has not.
        return f"still sending your voice to {', '.join(recorders)}"
    return f"sending to {', '.join(recorders)}" if recorders else "ready for calls"


def question_before_quitting(engine: Engine) -> str:
    """Return a question for the user if quitting would take the microphone away from another program, or else ""."""
    recorders = engine.virtual_microphone.status.recorders
    question = "will lose your filtered microphone, and may switch to an unfiltered one. Quit anyway?"
    return f"{' and '.join(recorders)} {question}" if recorders else ""


def guard_line(engine: Engine) -> str:
    """Return the status text about any test for acoustic feedback that is running or has just run, or else ""."""
    guard, frames = engine.shared.guard, engine.shared.counters["frames"]
    if engine.store.stage is Stage.CHECKING:
        return "checking for feedback…"
    if guard["state"] in GUARD_TEXTS:
        return GUARD_TEXTS[guard["state"]]
    is_recent = guard["touched_frame"] and frames - guard["touched_frame"] < TEST_SHOWN_S * engine.store.sample_rate
    return "feedback test just ran" if is_recent and engine.store[LISTEN] else ""


def _match_text(engine: Engine) -> str:
    """Return the status text about matching the loudness of the filtered and unfiltered sound, or else ""."""
    if engine.view[HIDDEN_FILTER].cutoff_hz:
        return "loudness matched"
    if not engine.store[MATCH_LEVEL] or engine.view[COVERED] >= Covered.PICTURE:
        return ""
    if not engine.controls.is_matched:
        return "measuring the level for Bypass"
    return f"Bypass level {format_number(engine.controls.match_db, '.1f')} dB"


def report(engine: Engine) -> dict[str, Any]:
    """Return the measurements and settings of this run, which the `--report` option writes out."""
    opened, counters, coefficients = engine.status.opened, engine.shared.counters, engine.store[COEFFICIENTS]
    pair = opened.pair if opened else NO_DEVICES
    return {
        "sample_rate": _whole_if_possible(opened.format.sample_rate) if opened else None,
        "block_frames": counters["block_frames"] or None,
        "frames": counters["frames"],
        "dropouts": counters["dropouts"],
        # With no device, a timer drives the callback. There are no buffers, so the latency is 0.
        "latency_ms": latency_ms(engine) or 0,
        "cutoff_hz": engine.store[CUTOFF],
        "alpha": coefficients.alpha if coefficients else None,
        "order": engine.store[ORDER],
        "high_cut_hz": engine.store[HIGH_CUT],
        "method": engine.store[METHOD],
        "actual_cutoff_hz": coefficients.cutoff_hz if coefficients else None,
        "measured_cutoff_hz": engine.measurement.estimate().cutoff_hz,
        "volume_db": engine.store[VOLUME],
        "recordings": [str(path) for path in engine.recorder.paths],
        "recording_gaps": engine.recorder.gaps,
        "howls": engine.shared.guard["howls"],
        **{f"guard_{total}": engine.shared.guard[total] for total in ("checks", "tests", "ducks")},
        "source": str(engine.store[SOURCE]),
        "listen": engine.store[LISTEN],
        "virtual_mic": engine.store[VIRTUAL_MIC],
        "bypass": engine.store[BYPASS],
        "match_db": engine.controls.match_db,
        "input": pair.input.name if pair.input else None,
        "output": pair.output.name if pair.output else None,
        "output_channels": list(opened.format.outputs_used) if opened else [],
        "host_api": pair.host_api if pair.devices else None,
    }


def _whole_if_possible(number: float) -> float:
    return int(number) if number == int(number) else number
