"""The parameters that decide what the window shows.

As with the sound's parameters, a lesson can override them for a while. Their values are held in `View`, not in `Store`.
"""

import enum
from typing import Any, NamedTuple

from .declarations import BYPASS, CUTOFF, REMOVED, SOURCE
from .layers import EDITING_ORIGINS, Change, Layers, Origin
from .store import Store
from .value_types import Choice, Internal, Parameter, Switch, Values


class Zoom(NamedTuple):
    """The visible ranges of the main plot. None means that the whole axis is visible."""

    freqs_hz: tuple[float, float] | None = None
    levels_db: tuple[float, float] | None = None


class Parts(NamedTuple):
    """The component values of the real RC circuit that is being measured."""

    resistance_ohm: float = 470.0
    capacitance_farad: float = 1e-6
    load_ohm: float | None = None  # the sound card's input resistance


class HiddenFilter(NamedTuple):
    """A filter with a secret cutoff, which the student must find by ear.

    It is stored apart from the user's filter, so that the cutoff is never displayed or sent to a controller.
    """

    cutoff_hz: float = 0.0  # 0 when there is no hidden filter
    # The highest cutoff that could have been chosen. Both filters are turned down to the loudness of that cutoff.
    highest_hz: float = 0.0
    is_heard: bool = False


class Covered(enum.IntEnum):
    """How much of the window is hidden while a lesson asks a question. Each level includes the ones before it."""

    NOTHING = 0
    PANEL = 1
    PICTURE = 2  # the plot, the meters and α
    CUTOFF = 3


PANEL = Choice[str](
    name="panel",
    label="Panel",
    help="A second view, beside the main plot.",
    default="none",
    options={
        "none": "None",
        "poles": "Pole and zero",
        "phase": "Phase",
        "delay": "Group delay",
        "impulse": "Impulse response",
        "poles_impulse": "Pole and impulse response",
        "step": "Step response",
        "scope": "Scope",
        "spectrogram": "Spectrogram",
        "errors": "Cutoff error of each method",
        "equations": "Equations",
        "half_power": "Derivation from half power",
        "bilinear": "Derivation from H(s)",
        "derivations": "Three results compared",
        "circuit": "RC circuit",
        "bench": "Measure a real circuit",
    },
    former_options={"controls": "none"},
)
AXIS = Choice[str](
    name="axis",
    label="Frequency axis",
    help="The scale of the frequency axis.",
    default="log",
    options={"log": "Logarithmic, Hz", "linear": "Linear, Hz", "omega": "Linear, ω/π"},
)
MEASURE = Switch(
    name="measure",
    label="Measure the filter",
    help="Measure the frequency response by comparing the filter's input and output.",
    default=False,
)
MAGNIFY = Switch(
    name="magnify",
    label="Magnify the gain",
    help="Zoom in on the top 30 dB of the plot, to show the filter's curve near the cutoff.",
    default=False,
)
FAMILY = Switch(
    name="family",
    label="Family of nine curves",
    help="Draw the filter's curve for nine cutoffs, from 0.1π to 0.9π radians per sample. Best on the ω/π axis.",
    default=False,
)
ANALOG = Switch(
    name="analog",
    label="Analog response",
    help="Also draw the response of an analog resistor-capacitor (RC) filter with the same cutoff.",
    default=False,
)
OTHER_ROOT = Switch(
    name="other_root",
    label="The other root",
    help="Also draw the unstable solution for the filter's pole, 1/α, and its impulse response. You never hear it.",
    default=False,
)
PEAK_HOLD = Switch(name="peak_hold", label="Peak hold", help="Keep the highest filtered level.", default=False)
FREEZE = Switch(
    name="freeze",
    label="Freeze",
    help="Hold the spectrum, waveform and spectrogram displays still. The sound continues.",
    default=False,
)
SAMPLES = Choice[str](
    name="samples",
    label="Length of the responses",
    help="How many samples the impulse and step response plots show. Choose a number to keep their axes still.",
    default="auto",
    options={"auto": "Automatic"} | {str(count): f"{count} samples" for count in (20, 50, 100, 200, 500, 1000)},
)
ZOOM = Internal[Zoom](name="zoom", label="Zoom", help="The part of the main plot that is in view.", default=Zoom())
PARTS = Internal[Parts](name="parts", label="Parts", help="The component values of the real circuit.", default=Parts())
LINE = Internal[int](
    name="line",
    label="Line",
    help="The line that a step-by-step derivation of the filter's formula has reached.",
    default=1,
)
COVERED = Internal[Covered](name="covered", label="Covered", help="What a question hides.", default=Covered.NOTHING)
HIDDEN_FILTER = Internal[HiddenFilter](
    name="hidden",
    label="Hidden filter",
    help="A filter with a secret cutoff, which the student must find by listening.",
    default=HiddenFilter(),
)
ON_PAPER = Internal[bool](name="paper", label="On paper", help="The lesson step is being printed.", default=False)
THEME = Choice[str](
    name="theme",
    label="Theme",
    help="Light suits a projector.",
    default="system",
    options={"system": "As the system", "dark": "Dark", "light": "Light"},
    remembered=True,
)

VIEW: dict[str, Parameter] = {
    parameter.name: parameter
    for parameter in (
        PANEL,
        AXIS,
        MEASURE,
        MAGNIFY,
        FAMILY,
        ANALOG,
        OTHER_ROOT,
        PEAK_HOLD,
        FREEZE,
        SAMPLES,
        ZOOM,
        PARTS,
        LINE,
        COVERED,
        HIDDEN_FILTER,
        ON_PAPER,
        THEME,
    )
}


class View(Layers):
    """Holds the values of the parameters that decide what the window shows, such as the open panel and the zoom."""

    def __init__(self, store: Store, saved: Values) -> None:
        super().__init__(store.loop, VIEW.values(), saved)
        store.subscribe(self._open_panel_of_source, [SOURCE])
        store.subscribe(self._hear_visible_filter, [CUTOFF, BYPASS, REMOVED])

    def shown(self, parameter: Parameter, value: Any) -> str:
        """Format a value for display. Return "?" for the cutoff while a lesson's question keeps it secret."""
        return "?" if parameter is CUTOFF and self[COVERED] is Covered.CUTOFF else parameter.format(value)

    def _open_panel_of_source(self, change: Change) -> None:
        is_new_mode = change.new.mode is not change.old.mode
        if is_new_mode and change.new.mode.panel and change.origin is not Origin.LESSON:
            self.update({PANEL: change.new.mode.panel}, change.origin)

    def _hear_visible_filter(self, change: Change) -> None:
        """In a listening exercise, stop playing the filter with the secret cutoff when the user changes a setting.

        The user then hears their own filter, which is the one that they are adjusting.
        """
        if self[HIDDEN_FILTER].is_heard and change.origin in EDITING_ORIGINS:
            self.update({HIDDEN_FILTER: self[HIDDEN_FILTER]._replace(is_heard=False)}, change.origin)
