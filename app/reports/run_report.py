"""The figures of a run, for the status line and for `--report`."""

from typing import Any

from ..devices.listing import JACK, short_api_name
from ..engine.engine import Engine
from ..parameters.declarations import BYPASS, CUTOFF, GUARD, HIGH_CUT, LISTEN, METHOD, ORDER, REMOVED, SOURCE, VOLUME
from ..parameters.quantities import format_hz
from ..realtime.layout import ROUTE_MIX, ROUTE_STEREO
from ..streams.sound_system import NO_DEVICES
from ..streams.status import Phase


def latency_ms(engine: Engine) -> float | None:
    """On JACK, the trip through its graph, which is one period. Elsewhere, PortAudio's figure."""
    opened = engine.status.opened
    if opened is None or opened.latency_s is None:
        return None
    block_s = engine.shared.counters["block_frames"] / opened.format.sample_rate
    return 1000 * (block_s if _has_jack_period(engine) else max(opened.latency_s, block_s))


def _has_jack_period(engine: Engine) -> bool:
    opened = engine.status.opened
    return bool(opened and opened.pair.host_api == JACK and engine.supervisor.request.block_frames is None)


def _latency_text(engine: Engine) -> str:
    opened, trip_ms = engine.status.opened, latency_ms(engine)
    if opened is None or trip_ms is None:
        return "no sound card"
    if not _has_jack_period(engine):
        return f"{trip_ms:.1f} ms"
    # PortAudio takes one period off the latency of each of the card's ports.
    return f"{trip_ms:.1f} ms ({1000 * (opened.latency_s or 0) + len(opened.pair.devices) * trip_ms:.1f} with the card)"


def status_line(engine: Engine) -> str:
    status, counters = engine.status, engine.shared.counters
    if not status.opened or (status.is_flowing and not counters["frames"]):
        return "Starting…"
    dropouts = f"{counters['dropouts']} dropout{'' if counters['dropouts'] == 1 else 's'}"
    if not status.is_flowing:
        return f"Waiting for the device · {dropouts}"
    rate = format_hz(status.opened.format.sample_rate, 5)
    return f"{rate} · {counters['block_frames']} frames · {_latency_text(engine)} · {dropouts}"


def route_line(engine: Engine) -> str:
    """Which channels were chosen."""
    opened, route = engine.status.opened, engine.controls.route
    if not opened or engine.status.phase is not Phase.RUNNING:
        return ""
    inputs, outputs = opened.format.input_channels, opened.format.output_channels
    names = {ROUTE_MIX: "mono mix in", ROUTE_STEREO: "stereo in"}
    source = "no input" if not inputs else "mono in" if inputs == 1 else names.get(route, f"input {route + 1}")
    return f"{short_api_name(opened.pair.host_api)} · {source} · {('no output', 'mono out', 'stereo out')[outputs]}"


def listening_line(engine: Engine) -> str:
    if engine.status.phase is not Phase.RUNNING:
        return "silent"
    guard = "" if engine.store[GUARD] else "guard off · "
    listening = "hearing what is removed" if engine.store[REMOVED] and not engine.store[BYPASS] else "listening"
    return guard + (listening if engine.store[LISTEN] else "muted (L to listen)")


def report(engine: Engine) -> dict[str, Any]:
    opened, counters, coefficients = engine.status.opened, engine.shared.counters, engine.controls.coefficients
    pair = opened.pair if opened else NO_DEVICES
    return {
        "sample_rate": _whole_if_possible(opened.format.sample_rate) if opened else None,
        "block_frames": counters["block_frames"] or None,
        "frames": counters["frames"],
        "dropouts": counters["dropouts"],
        # The clock has no buffers to pass through.
        "latency_ms": latency_ms(engine) or 0,
        "cutoff_hz": engine.store[CUTOFF],
        "alpha": coefficients.alpha if coefficients else None,
        "order": engine.store[ORDER],
        "high_cut_hz": engine.store[HIGH_CUT],
        "method": engine.store[METHOD],
        "actual_cutoff_hz": coefficients.cutoff_hz if coefficients else None,
        "measured_cutoff_hz": engine.measure().cutoff_hz,
        "volume_db": engine.store[VOLUME],
        "recordings": [str(path) for path in engine.recorder.paths],
        "recording_gaps": engine.recorder.gaps,
        "howls": engine.shared.alarms["howls"],
        "source": str(engine.store[SOURCE]),
        "listen": engine.store[LISTEN],
        "bypass": engine.store[BYPASS],
        "input": pair.input.name if pair.input else None,
        "output": pair.output.name if pair.output else None,
        "host_api": pair.host_api if pair.devices else None,
    }


def _whole_if_possible(number: float) -> float:
    return int(number) if number == int(number) else number
