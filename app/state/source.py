"""The sources of sound for the filter, and how they are parsed and formatted."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from .value_types import Frequency, Parameter, option_at, position_among

SOURCE_LABELS = {
    "mic": "Microphone",
    "replay": "Replay",
    "demo": "Demo loop",
    "pink": "Pink noise",
    "white": "White noise",
    "sweep": "Sweep",
    "sine": "Sine",
    "square": "Square",
    "circuit": "Real circuit",
    "simulation": "Simulated circuit",
}
MICROPHONE_KINDS = ("mic", "replay")  # the sources that are the microphone, live or repeated
EVERYDAY_KINDS = (*MICROPHONE_KINDS, "demo")  # the window lists the other kinds separately, as teaching sources
TONE_KINDS = ("sine", "square")
# The sources that a knob can select. A turning knob selects each one on its way, so none of them may stop the sound. Do
# not add another: that would move the knob positions that users have learnt.
KNOB_KINDS = ["mic", "demo", "pink", "white", "sweep", "sine"]
TONE_FREQUENCY = Frequency(name="tone", label="The tone's frequency", help="", default=220.0)


class Mode(NamedTuple):
    """The settings that differ between filtering a sound and measuring a real or simulated circuit."""

    has_filter: bool  # the filter is in the signal path, so Bypass, Suggest and measuring the filter apply
    highest_volume_db: float
    panel: str  # the panel that opens when this mode starts, or ""
    legend: dict[str, str]  # replacements for the plot's labels. An empty string removes the label
    listen_texts: tuple[str, str]  # the status texts for Listen off and Listen on


FILTERING = Mode(True, math.inf, "", {}, ("muted (L to listen)", "listening"))
# The output is a test signal, and inputs 1 and 2 are measured and not heard.
MEASURING = Mode(
    False,
    0.0,
    "bench",
    {"Input": "In 1", "Filtered": "In 2", "Theory": "Digital"},
    ("test signal off (L to start)", "test signal on"),
)
# Nothing is played or heard: the two inputs are computed.
SIMULATING = MEASURING._replace(
    legend={"Input": "", "Filtered": "", "Theory": "Digital", "Circuit": "Simulated circuit"},
    listen_texts=("simulated, with no sound",) * 2,
)


@dataclass(frozen=True)
class Source:
    """The sound that goes into the filter, such as the microphone, a test signal or a file."""

    kind: str
    tone_hz: float = TONE_FREQUENCY.default
    path: Path | None = None  # used by the kind "file"
    is_take: bool = False  # the file is a recording that the user has just made
    opening: int = 0  # a new number forces the file to be read again, because it may have been replaced

    @property
    def mode(self) -> Mode:
        return {"circuit": MEASURING, "simulation": SIMULATING}.get(self.kind, FILTERING)

    @property
    def is_playing_take(self) -> bool:
        return self.kind == "file" and self.is_take

    @property
    def is_playback(self) -> bool:
        """True if the source is a recording of the user: the Replay loop of recent speech, or a file just recorded.

        Neither uses the live microphone, so neither can cause feedback on loudspeakers.
        """
        return self.kind == "replay" or self.is_playing_take

    @property
    def noun(self) -> str:
        """The source's name for use inside a sentence, as in “Recording the microphone”."""
        nouns = {"file": "file", "replay": "Replay loop", "square": "square wave"}
        return nouns.get(self.kind) or SOURCE_LABELS[self.kind].lower()

    def __str__(self) -> str:
        if self.kind == "file":
            return str(self.path)
        return f"{self.kind}:{self.tone_hz:.10g}" if self.kind in TONE_KINDS else self.kind


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceParameter(Parameter[Source]):
    """The parameter that selects the source of sound, such as the microphone or a test signal.

    A value given as text can name only a built-in source, never a file. So a lesson file or a network message, which
    give text, cannot make the program open a file.
    """

    def describe_range(self, sample_rate: float) -> str:
        return "mic, replay, demo, pink, white, sweep, sine:HZ, square:HZ, circuit or simulation"

    def _convert(self, given: Any, sample_rate: float) -> Source | None:
        if isinstance(given, Source):
            if given.kind in TONE_KINDS:
                TONE_FREQUENCY.read(given.tone_hz, sample_rate)
            return given
        if not isinstance(given, str):
            return None
        kind, colon, frequency = given.strip().lower().partition(":")
        if kind in TONE_KINDS and colon:
            return Source(kind, TONE_FREQUENCY.read(frequency, sample_rate))
        return Source(kind) if kind in SOURCE_LABELS and not colon else None

    def clamp(self, value: Source, sample_rate: float) -> Source:
        return replace(value, tone_hz=TONE_FREQUENCY.clamp(value.tone_hz, sample_rate))

    def format(self, value: Source) -> str:
        if value.path and value.kind == "file":
            return value.path.name
        label = SOURCE_LABELS[value.kind]
        return f"{label} {TONE_FREQUENCY.format(value.tone_hz)}" if value.kind in TONE_KINDS else label

    def at_position(self, position: float) -> Source:
        return Source(option_at(KNOB_KINDS, position))

    def position_of(self, value: Source) -> float | None:
        return position_among(KNOB_KINDS, value.kind)

    @property
    def knob_steps(self) -> int:
        return len(KNOB_KINDS) - 1

    def accepts_type(self, given: Any) -> bool:
        return isinstance(given, str)
