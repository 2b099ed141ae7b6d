"""Declares the parameters of the sound. Widgets, flags and settings are all generated from these declarations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import InvalidValue
from .quantities import format_hz, format_slope
from .source import Source, SourceParameter
from .value_types import Choice, Decibels, Frequency, Internal, OptionalFrequency, Parameter, Switch, Values

CUTOFF = Frequency(
    name="cutoff",
    label="Cutoff",
    help="The filter reduces sound below this frequency. At this frequency, it lowers the level by 3 dB.",
    default=300.0,
    remembered=True,
)
METHOD = Choice[str](
    name="method",
    label="Method",
    help="The formula for the filter's coefficient α. Every choice except “exact” is an approximation, for comparison.",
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
    help="How steeply the filter cuts the bass. Each step of the Butterworth order adds 6 dB an octave.",
    default=1,
    options={order: f"{format_slope(order)} (order {order})" for order in range(1, 9)},
    summary="an order from 1 to 8",
    metavar="N",
    remembered=True,
)
HIGH_CUT = OptionalFrequency(
    name="high_cut",
    label="High cut",
    help="Reduce the treble with a gentle (one-pole) low-pass filter, which lowers this frequency by 3 dB.",
    default=None,
    remembered=True,
)
REMOVED = Switch(
    name="removed", label="Hear what is removed", help="Listen to the part that the filter takes away.", default=False
)
PLAY = Switch(name="play", label="Play", help="Play or pause a file.", default=True)
LOOP = Switch(name="loop", label="Loop", help="Play a file again from the start when it ends.", default=True)
SOURCE = SourceParameter(name="source", label="Source", help="What goes into the filter.", default=Source("mic"))
LISTEN = Switch(
    name="listen",
    label="Listen",
    help="Turn the output on. Use headphones, because a live microphone can howl on speakers.",
    default=False,
)
BYPASS = Switch(name="bypass", label="Bypass", help="Hear the sound without the filter, to compare.", default=False)
MATCH_LEVEL = Switch(
    name="match_level",
    label="Match the level in Bypass",
    help="Turn the unfiltered sound down to the loudness of the filtered one. A louder sound tends to seem better.",
    default=False,
    remembered=True,
)
VOLUME = Decibels(
    name="volume",
    label="Volume",
    help="The output volume. 0 dB makes the filtered sound neither louder nor quieter.",
    default=0.0,
    lowest_db=-60,
    highest_db=12,
    remembered=True,
)
CHANNEL = Choice[str](
    name="channel",
    label="Input channel",
    help="Which inputs of the sound device are used. “auto” uses input 1, unless only input 2 has a voice.",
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
    help="Check for feedback with a quiet test sound before the microphone is heard. Mute if a howl starts later.",
    default=True,
)
VIRTUAL_MIC = Switch(
    name="virtual_mic",
    label="Use in calls",
    help="Give other programs a filtered copy of your microphone. Muting lowcut does not mute that copy.",
    default=False,
    remembered=True,
)
PRESET = Internal[str](
    name="preset", label="Preset", help="The name of the preset that the filter came from.", default="", remembered=True
)

# These decide the filter's response.
FILTER: tuple[Parameter, ...] = (CUTOFF, ORDER, METHOD, HIGH_CUT)
SOUND: dict[str, Parameter] = {
    parameter.name: parameter
    for parameter in (
        *FILTER,
        SOURCE,
        LISTEN,
        BYPASS,
        MATCH_LEVEL,
        REMOVED,
        VOLUME,
        CHANNEL,
        GUARD,
        PLAY,
        LOOP,
        VIRTUAL_MIC,
    )
}


@dataclass(frozen=True)
class Filter(Mapping[Parameter, Any]):
    """All the settings of one filter, as an immutable value. Index it by parameter, as in `filter[CUTOFF]`."""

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
        """Return a copy of this filter with the filter settings in `values` applied.

        If the new order and design method cannot be used together, one of them is adjusted.
        """
        changes = with_compatible_order_and_method(values)
        return replace(self, **{parameter.name: changes[parameter] for parameter in self if parameter in changes})

    def sounds_like(self, other: "Filter") -> bool:
        """True if the two filters have the same settings, ignoring the name of the preset."""
        return replace(self, preset=other.preset) == other


def filter_of(values: Values) -> dict[Parameter, Any]:
    """Return only the values that decide the filter's response."""
    return {parameter: values[parameter] for parameter in FILTER}


def clamped(values: Values, sample_rate: float) -> dict[Parameter, Any]:
    """Return the values, each clamped to its valid range at this sample rate."""
    return {parameter: parameter.clamp(value, sample_rate) for parameter, value in values.items()}


def explain_clamping(values: Values, sample_rate: float) -> str:
    """Return a warning that lists the values which are too high for the sample rate, or "" if there are none."""
    changes = [
        f"{parameter.label} is limited to {parameter.format(value)} instead of {parameter.format(values[parameter])}"
        for parameter, value in clamped(values, sample_rate).items()
        if value != values[parameter] and parameter.format(value) != parameter.format(values[parameter])
    ]
    if not changes:
        return ""
    return f"{', and '.join(changes)}. A frequency must be below half the sample rate of {format_hz(sample_rate)}."


def check_together(values: Values) -> None:
    """Raise InvalidValue if the filter order is above 1 and the design method is not "exact".

    The other methods are approximate formulas that exist only for a first-order filter.
    """
    if values.get(ORDER, 1) > 1 and values.get(METHOD, "exact") != "exact":
        raise InvalidValue(
            f"The method “{values[METHOD]}” works only for a first-order filter. Use order 1, or the method “exact”."
        )


def with_compatible_order_and_method(changes: Values) -> Values:
    """Return `changes`, with any further change that is needed to keep the filter's order and design method valid.

    Every method except "exact" works only at order 1. So choosing such a method sets the order to 1, and choosing a
    higher order sets the method to "exact".
    """
    if changes.get(METHOD, "exact") != "exact":
        return {**changes, ORDER: 1}
    return {**changes, METHOD: "exact"} if changes.get(ORDER, 1) > 1 else changes


def explain_consequences(changes: Values, before: Values) -> str:
    """Return a message if `changes` force the filter's order or design method to change too, or else ""."""
    after = with_compatible_order_and_method(changes)
    if ORDER not in changes and after.get(ORDER, before[ORDER]) != before[ORDER]:
        return (
            f"The filter's slope is now 6 dB an octave, not {6 * before[ORDER]}, "
            f"because the method “{after[METHOD]}” cannot make a steeper filter."
        )
    if METHOD not in changes and after.get(METHOD, before[METHOD]) != before[METHOD]:
        return (
            f"The filter's design method is now exact, because the method “{before[METHOD]}” "
            "works only at a slope of 6 dB an octave."
        )
    return ""
