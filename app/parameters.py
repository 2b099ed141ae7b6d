"""Every parameter, declared once. Widgets, flags and settings are all made from these declarations."""

from .display import DISPLAY
from .kinds import Choice, Decibels, Frequency, Parameter, Switch
from .source import Source, SourceParameter

CUTOFF = Frequency(
    name="cutoff", label="Cutoff", help="Where the high-pass is 3 dB down.", default=300.0, remembered=True
)
METHOD = Choice[str](
    name="method",
    label="Method",
    help="How α is found. All but exact are approximations, there to be compared with it.",
    default="exact",
    options={
        "exact": "Exact: (1 − sin ω)/cos ω",
        "exponential": "Exponential: e^(−ω)",
        "linear": "Linear: 1 − ω",
        "bilinear": "Bilinear: (2 − ω)/(2 + ω)",
        "rc": "RC: 1/(1 + ω)",
    },
)
SOURCE = SourceParameter(name="source", label="Source", help="What goes into the filter.", default=Source("mic"))
LISTEN = Switch(
    name="listen",
    label="Listen",
    help="Turn the output on. Use headphones: an open microphone howls on speakers.",
    default=False,
)
BYPASS = Switch(name="bypass", label="Bypass", help="Pass the sound by the filter, to compare.", default=False)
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
    help="Which inputs of the device are heard. auto takes input 1, or 2 if only that has sound.",
    default="auto",
    options={"auto": "Automatic", "mix": "Mono mix of 1 and 2", "stereo": "Stereo"}
    | {str(number): f"Input {number}" for number in range(1, 65)},
    summary="auto, mix, stereo, or a number from 1 to 64",
    remembered=True,
)
GUARD = Switch(
    name="guard",
    label="Feedback guard",
    help="Mute when the microphone and a loudspeaker start to howl.",
    default=True,
    remembered=True,
)

# These decide the filter's response.
FILTER: tuple[Parameter, ...] = (CUTOFF, METHOD)
SOUND: dict[str, Parameter] = {
    parameter.name: parameter for parameter in (*FILTER, SOURCE, LISTEN, BYPASS, VOLUME, CHANNEL, GUARD)
}
PARAMETERS = SOUND | DISPLAY
