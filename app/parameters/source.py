"""Which sound goes into the filter, and how that is written."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .value_types import Frequency, Parameter, option_at

SOURCE_LABELS = {
    "mic": "Microphone",
    "replay": "Replay",
    "demo": "Demo loop",
    "pink": "Pink noise",
    "white": "White noise",
    "sweep": "Sweep",
    "sine": "Sine",
    "circuit": "Real circuit",
}
SINE_FREQUENCY = Frequency(name="sine", label="The sine's frequency", help="", default=220.0)


@dataclass(frozen=True)
class Source:
    kind: str
    sine_hz: float = SINE_FREQUENCY.default
    path: Path | None = None  # for the kind "file"

    @property
    def is_circuit(self) -> bool:
        """Then the inputs are measured and not heard, and the output is a test signal."""
        return self.kind == "circuit"

    def __str__(self) -> str:
        if self.kind == "file":
            return str(self.path)
        return f"sine:{self.sine_hz:.10g}" if self.kind == "sine" else self.kind


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceParameter(Parameter[Source]):
    """Text never names a file here, so neither a lesson nor a message from the network can open one."""

    def describe_range(self, sample_rate: float) -> str:
        return "mic, replay, demo, pink, white, sweep, sine:HZ or circuit"

    def _convert(self, given: Any, sample_rate: float) -> Source | None:
        if isinstance(given, Source):
            if given.kind == "sine":
                SINE_FREQUENCY.read(given.sine_hz, sample_rate)
            return given
        if not isinstance(given, str):
            return None
        kind, colon, frequency = given.strip().lower().partition(":")
        if kind == "sine" and colon:
            return Source(kind, SINE_FREQUENCY.read(frequency, sample_rate))
        return Source(kind) if kind in SOURCE_LABELS and not colon else None

    def hold_in_range(self, value: Source, sample_rate: float) -> Source:
        return replace(value, sine_hz=SINE_FREQUENCY.hold_in_range(value.sine_hz, sample_rate))

    def format(self, value: Source) -> str:
        if value.path and value.kind == "file":
            return value.path.name
        return SOURCE_LABELS[value.kind] + (f" {SINE_FREQUENCY.format(value.sine_hz)}" if value.kind == "sine" else "")

    def at_position(self, position: float) -> Source:
        """A knob passes over what lies between, and passing over these two would stop the sound."""
        return Source(option_at([kind for kind in SOURCE_LABELS if kind not in ("replay", "circuit")], position))

    def accepts_type(self, given: Any) -> bool:
        return isinstance(given, str)
