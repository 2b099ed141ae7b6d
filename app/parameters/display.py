"""What the window shows, declared like the sound's parameters so that menus, lessons and settings can share it."""

from typing import NamedTuple

from .value_types import Choice, Internal, Parameter, Switch


class Zoom(NamedTuple):
    """None is the whole of an axis."""

    freqs_hz: tuple[float, float] | None = None
    levels_db: tuple[float, float] | None = None


class Parts(NamedTuple):
    """Of the circuit on the bench."""

    resistance_ohm: float = 470.0
    capacitance_farad: float = 1e-6
    load_ohm: float | None = None  # the card's input resistance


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
        "step": "Step response",
        "scope": "Scope",
        "spectrogram": "Spectrogram",
        "errors": "Cutoff error of each method",
        "equations": "Equations",
        "derivations": "Three derivations",
        "circuit": "RC circuit",
        "bench": "Measure a real circuit",
    },
    former_options={"controls": "none"},
)
AXIS = Choice[str](
    name="axis",
    label="Frequency axis",
    help="How frequency is laid out.",
    default="log",
    options={"log": "Logarithmic, Hz", "linear": "Linear, Hz", "omega": "Linear, ω/π"},
)
MEASURE = Switch(
    name="measure", label="Measure the filter", help="Estimate the response from the sound alone.", default=False
)
MAGNIFY = Switch(
    name="magnify", label="Magnify the gain", help="Show only the top 30 dB, where the curves bend.", default=False
)
FAMILY = Switch(
    name="family",
    label="Family of nine curves",
    help="Cutoffs of 0.1π to 0.9π. Clearest on the ω/π axis.",
    default=False,
)
ANALOG = Switch(name="analog", label="Analog response", help="The RC circuit with the same cutoff.", default=False)
PEAK_HOLD = Switch(name="peak_hold", label="Peak hold", help="Keep the highest filtered level.", default=False)
FREEZE = Switch(name="freeze", label="Freeze", help="Hold the spectra, the scope and the spectrogram.", default=False)
SAMPLES = Choice[str](
    name="samples",
    label="Length of the responses",
    help="A fixed length holds the axes of the impulse and step responses still.",
    default="auto",
    options={"auto": "Automatic"} | {str(count): f"{count} samples" for count in (20, 50, 100, 200, 500, 1000)},
)
ZOOM = Internal[Zoom](name="zoom", label="Zoom", help="The part of the main plot that is in view.", default=Zoom())
PARTS = Internal[Parts](name="parts", label="Parts", help="What the real circuit is built of.", default=Parts())
PRESET = Internal[str](
    name="preset", label="Preset", help="The name of the preset that the filter came from.", default="", remembered=True
)
THEME = Choice[str](
    name="theme",
    label="Theme",
    help="Light suits a projector.",
    default="dark",
    options={"dark": "Dark", "light": "Light"},
    remembered=True,
)

DISPLAY: dict[str, Parameter] = {
    parameter.name: parameter
    for parameter in (
        PANEL,
        AXIS,
        MEASURE,
        MAGNIFY,
        FAMILY,
        ANALOG,
        PEAK_HOLD,
        FREEZE,
        SAMPLES,
        ZOOM,
        PARTS,
        PRESET,
        THEME,
    )
}
