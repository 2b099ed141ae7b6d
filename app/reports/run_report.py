"""The figures of a run, for `--report`."""

from typing import Any

from ..devices.stream_plans import NO_DEVICES
from ..engine.engine import Engine
from ..parameters.declarations import BYPASS, CUTOFF, HIGH_CUT, LISTEN, METHOD, ORDER, SOURCE, VOLUME
from .status_text import latency_ms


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
        "howls": engine.shared.guard["howls"],
        **{f"guard_{total}": engine.shared.guard[total] for total in ("checks", "tests", "ducks")},
        "source": str(engine.store[SOURCE]),
        "listen": engine.store[LISTEN],
        "bypass": engine.store[BYPASS],
        "match_db": engine.controls.match_db,
        "input": pair.input.name if pair.input else None,
        "output": pair.output.name if pair.output else None,
        "output_channels": list(opened.format.outputs_used) if opened else [],
        "host_api": pair.host_api if pair.devices else None,
    }


def _whole_if_possible(number: float) -> float:
    return int(number) if number == int(number) else number
