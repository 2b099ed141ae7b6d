"""A designed filter, as the arguments or the configuration of another program."""

import io
import json
import math
import os
from pathlib import Path

import numpy as np

from ...dsp.theory.design import Coefficients
from ..errors import InvalidValue
from ..parameters.declarations import CUTOFF, HIGH_CUT
from ..parameters.filter_design import coefficients_for
from ..parameters.store import Values
from ..system.whole_files import write_whole

NAMES = ("b0", "b1", "b2", "a0", "a1", "a2")
USUAL_RATES_HZ = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
SMALLEST_TAIL, LONGEST_IMPULSE_FRAMES = 1e-8, 2**20
# Old versions run the filter at audio.rate, and newer ones at the graph's. One channel would come out 3 dB up.
# Without nofail, a filter that cannot be made would stop the whole server from starting.
MICROPHONE = """# {title}
# Save it in ~/.config/pipewire/pipewire.conf.d/ as lowcut.conf, and restart PipeWire.
context.modules = [
    {{   name = libpipewire-module-filter-chain
        flags = [ nofail ]
        args = {{
            node.description = "lowcut microphone"
            media.name = "lowcut microphone"
            audio.rate = {rate}
            audio.channels = 2
            audio.position = [ FL FR ]
            filter.graph = {{
                nodes = [
{nodes}                ]
                links = [
{links}                ]
            }}
            capture.props = {{ node.name = "lowcut_microphone_input" node.passive = true }}
            playback.props = {{ node.name = "lowcut_microphone" media.class = Audio/Source }}
        }}
    }}
]
"""


def _named(row: list[float], between: str) -> str:
    return between.join(f"{name}={value!r}" for name, value in zip(NAMES, row, strict=True))


def sox_effects(coefficients: Coefficients) -> str:
    """SoX clips between its effects, so the most resonant section, whose gain passes 1, comes last."""
    rows = sorted(coefficients.sections, key=lambda row: row[NAMES.index("a2")])
    return " ".join("biquad " + " ".join(map(repr, row)) for row in rows) + "\n"


def ffmpeg_graph(coefficients: Coefficients) -> str:
    return ",".join(f"biquad={_named(row, ':')}:precision=f64" for row in coefficients.sections) + "\n"


def _at_every_rate(values: Values, sample_rate: float) -> dict[float, list[list[float]]]:
    """The sections at this rate and at the usual ones, since a sound system chooses its own."""
    highest_hz = max(values[CUTOFF], values[HIGH_CUT] or 0)
    rates = sorted(rate for rate in {*USUAL_RATES_HZ, sample_rate} if rate > 2 * highest_hz)
    return {rate: coefficients_for(values, rate).sections for rate in rates}


def pipewire_microphone(title: str, values: Values, sample_rate: float, impulse_file: Path | None) -> str:
    if sample_rate % 1:
        raise InvalidValue(f"PipeWire has no rate of {sample_rate:.10g} Hz. Give a whole one, such as --rate 48000.")
    if impulse_file:
        name = json.dumps(str(impulse_file.absolute()), ensure_ascii=False)
        filters = [f"label = convolver config = {{ filename = {name} }}"]
    else:
        title += "\n# It needs PipeWire 0.3.69 or later. For an older one, see --impulse in lowcut design --help."
        by_rate, filters = _at_every_rate(values, sample_rate), []
        for rows in zip(*by_rate.values(), strict=True):
            pairs = zip(by_rate, rows, strict=True)
            table = "".join(f"{'':24}{{ rate={rate:.0f} {_named(row, ' ')} }}\n" for rate, row in pairs)
            filters.append(f"label = bq_raw config = {{ coefficients = [\n{table}{'':20}] }}")
    nodes = "".join(f"{'':20}{{ type = builtin name = s{n} {text} }}\n" for n, text in enumerate(filters, 1))
    links = "".join(f'{"":20}{{ output = "s{n}:Out" input = "s{n + 1}:In" }}\n' for n in range(1, len(filters)))
    return MICROPHONE.format(title=title, rate=int(sample_rate), nodes=nodes, links=links)


def save_impulse_response(path: Path, coefficients: Coefficients) -> None:
    """Until what is left of it is below a float's rounding."""
    import soundfile

    if os.path.lexists(path):
        raise InvalidValue(f"“{path}” exists. Remove it, or choose another name.")
    slowest = max(0.5, float(np.abs(coefficients.roots.poles).max()))
    if slowest**LONGEST_IMPULSE_FRAMES > SMALLEST_TAIL:
        raise InvalidValue("This filter rings too long for an impulse response. Raise the cutoff, or drop --impulse.")
    response = coefficients.roots.impulse_response(math.ceil(math.log(SMALLEST_TAIL, slowest)))
    soundfile.write(wav := io.BytesIO(), response, int(coefficients.sample_rate), "FLOAT", format="WAV")
    write_whole(path, wav.getvalue(), makes_folder=True)


def equalizer_apo(title: str, values: Values, sample_rate: float) -> str:
    """At a rate that is not listed, the sound is left alone."""
    lines = [f"# {title}", "Stage: capture"]
    for number, (rate, rows) in enumerate(_at_every_rate(values, sample_rate).items()):
        lines.append(f"{'ElseIf' if number else 'If'}: sampleRate == {rate:.10g}")
        lines += ["Filter: ON IIR Order 2 Coefficients " + " ".join(map(repr, row)) for row in rows]
    return "\n".join([*lines, "EndIf:", ""])
