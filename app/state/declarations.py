"""Every parameter, declared once. Widgets, flags and settings are all made from these declarations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InvalidValue
from .quantities import format_hz, format_slope
from .source import Source, SourceParameter
from .value_types import Choice, Decibels, Frequency, Internal, OptionalFrequency, Parameter, Switch, Values

CUTOFF = Frequency(
    name="cutoff", label="Cutoff", help="Where the high-pass is 3 dB down.", default=300.0, remembered=True
)
METHOD = Choice[str](
    name="method",
    label="Method",
    help="How α is found. All but exact are approximations, there to be compared with it.",
    default="exact",
    options={
        "exact": "Exact: (1 − sin ω₀)/cos ω₀",
        "exponential": "Exponential: e^(−ω₀)",
        "linear": "Linear: 1 − ω₀",
        "bilinear": "Bilinear: (2 − ω₀)/(2 + ω₀)",
        "rc": "RC: 1/(1 + ω₀)",
    },
    remembered=True,
)
ORDER = Choice[int](
    name="order",
    label="Slope",
    help="The order of the Butterworth high-pass. Each adds 6 dB an octave, and keeps the cutoff exact.",
    default=1,
    options={order: f"{format_slope(order)} (order {order})" for order in range(1, 9)},
    summary="an order from 1 to 8",
    metavar="N",
    remembered=True,
)
HIGH_CUT = OptionalFrequency(
    name="high_cut", label="High cut", help="Where a one-pole low-pass is 3 dB down.", default=None, remembered=True
)
REMOVED = Switch(
    name="removed", label="Hear what is removed", help="Listen to the part that the filter takes away.", default=False
)
PLAY = Switch(name="play", label="Play", help="Play or pause a file.", default=True)
LOOP = Switch(name="loop", label="Loop", help="Start a file again at its end.", default=True)
SOURCE = SourceParameter(name="source", label="Source", help="What goes into the filter.", default=Source("mic"))
LISTEN = Switch(
    name="listen",
    label="Listen",
    help="Turn the output on. Use headphones: an open microphone howls on speakers.",
    default=False,
)
BYPASS = Switch(name="bypass", label="Bypass", help="Pass the sound by the filter, to compare.", default=False)
MATCH_LEVEL = Switch(
    name="match_level",
    label="Match the level in Bypass",
    help="Turn the bypassed sound down to the loudness of the filtered sound, because louder seems better.",
    default=False,
    remembered=True,
)
VOLUME = Decibels(
    name="volume",
    label="Volume",
    help="The output level. At 0 dB you hear the filter alone.",
    default=0.0,
    lowest_db=-60,
    highest_db=12,
    remembered=True,
)
CHANNEL = Choice[str](
    name="channel",
    label="Input channel",
    help="Which inputs of the device are heard. auto takes input 1, or 2 if only that has a voice.",
    default="auto",
    options={"auto": "Automatic", "mix": "Mono mix of 1 and 2", "stereo": "Stereo"}
    | {str(number): f"Input {number}" for number in range(1, 65)},
    summary="auto, mix, stereo, or a number from 1 to 64",
    knob_options=5,
    remembered=True,
)
GUARD = Switch(
    name="guard",
    label="Feedback guard",
    help="Check for feedback with a soft cue before the microphone opens, and mute if a howl starts later.",
    default=True,
    remembered=True,
)
PRESET = Internal[str](
    name="preset", label="Preset", help="The name of the preset that the filter came from.", default="", remembered=True
)

# These decide the filter's response.
FILTER: tuple[Parameter, ...] = (CUTOFF, ORDER, METHOD, HIGH_CUT)
SOUND: dict[str, Parameter] = {
    parameter.name: parameter
    for parameter in (*FILTER, SOURCE, LISTEN, BYPASS, MATCH_LEVEL, REMOVED, VOLUME, CHANNEL, GUARD, PLAY, LOOP)
}


@dataclass(frozen=True)
class Filter(Mapping[Parameter, Any]):
    """The whole filter, as one value. It can be indexed by its parameters, as any other set of values can."""

    cutoff: float = CUTOFF.default
    order: int = ORDER.default
    method: str = METHOD.default
    high_cut: float | None = HIGH_CUT.default
    preset: str = PRESET.default

    def __getitem__(self, parameter: Parameter) -> Any:
        return vars(self)[parameter.name]

    def __iter__(self) -> Iterator[Parameter]:
        return iter((*FILTER, PRESET))

    def __len__(self) -> int:
        return len(vars(self))

    def updated(self, values: Values) -> "Filter":
        """Return this filter with those of `values` that belong to a filter, and with their consequences."""
        changes = with_consequences(values)
        return replace(self, **{parameter.name: changes[parameter] for parameter in self if parameter in changes})

    def sounds_like(self, other: "Filter") -> bool:
        """True if only the name of the preset may differ."""
        return replace(self, preset=other.preset) == other


def filter_of(values: Values) -> dict[Parameter, Any]:
    return {parameter: values[parameter] for parameter in FILTER}


def clamped(values: Values, sample_rate: float) -> dict[Parameter, Any]:
    """Return the values, clamped to what the sample rate can carry."""
    return {parameter: parameter.clamp(value, sample_rate) for parameter, value in values.items()}


def explain_clamping(values: Values, sample_rate: float) -> str:
    """Return a warning that names the values which the sample rate cannot carry, or "" if there are none."""
    changes = [
        f"{parameter.label} is held at {parameter.format(value)} instead of {parameter.format(values[parameter])}"
        for parameter, value in clamped(values, sample_rate).items()
        if value != values[parameter] and parameter.format(value) != parameter.format(values[parameter])
    ]
    if not changes:
        return ""
    return f"{', and '.join(changes)}: a sample rate of {format_hz(sample_rate)} carries nothing higher."


def check_together(values: Values) -> None:
    if values.get(ORDER, 1) > 1 and values.get(METHOD, "exact") != "exact":
        raise InvalidValue(f"The method “{values[METHOD]}” is first-order only. Use order 1, or the exact method.")


def with_consequences(changes: Values) -> Values:
    """The approximations are first-order only, so the newer of the two choices undoes the other."""
    if changes.get(METHOD, "exact") != "exact":
        return {**changes, ORDER: 1}
    return {**changes, METHOD: "exact"} if changes.get(ORDER, 1) > 1 else changes


def explain_consequences(changes: Values, before: Values) -> str:
    """What `with_consequences` changes that nobody asked for, if anything."""
    after = with_consequences(changes)
    if ORDER not in changes and after.get(ORDER, before[ORDER]) != before[ORDER]:
        return (
            f"The slope is now 6 dB an octave, not {6 * before[ORDER]}: the {after[METHOD]} method is first-order only."
        )
    if METHOD not in changes and after.get(METHOD, before[METHOD]) != before[METHOD]:
        return f"The method is now exact: the {before[METHOD]} method has no slope but 6 dB an octave."
    return ""
