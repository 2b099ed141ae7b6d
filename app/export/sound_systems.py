"""Exports the filter as a configuration file for PipeWire, or for Equalizer APO on Windows."""

import contextlib
import io
import json
import math
import os
import re
import subprocess
from pathlib import Path

import numpy as np

from ...dsp.theory.constants import LOWEST_SHARE_OF_RATE
from ...dsp.theory.design import Coefficients
from ...dsp.theory.rounding import float32_error_db
from ..audio.process.sound_server import NoLibrary, NoServer, connection
from ..errors import InvalidValue
from ..state.declarations import CUTOFF, HIGH_CUT
from ..state.filter_design import coefficients_for
from ..state.value_types import Values
from ..system.atomic_files import write_atomically
from .effect_chains import named_coefficients

USUAL_RATES_HZ = (8000, 11025, 16000, 22050, 24000, 32000, 44100, 48000, 88200, 96000, 176400, 192000)
FIRST_PIPEWIRE_WITH_RAW_BIQUADS = (0, 3, 69)
SMALLEST_TAIL, LONGEST_IMPULSE_FRAMES = 1e-8, 2**20
# PipeWire's biquads hold their coefficients in float32, which is imprecise for a low cutoff at a high sample rate.
LARGEST_ERROR_DB, LARGEST_ERROR_AT_OTHER_RATES_DB = 0.1, 2.0
# Old versions of PipeWire run the filter at audio.rate, and newer ones at the rate of the graph. The filter has two
# channels, because with one the output would be 3 dB too loud.
# Without nofail, a filter that cannot be created would stop the whole sound server from starting.
MICROPHONE = """# {title}
# Save this file in ~/.config/pipewire/pipewire.conf.d/ as lowcut.conf, and restart PipeWire.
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


def _at_every_rate(values: Values, sample_rate: float) -> dict[float, Coefficients]:
    """Design the filter at `sample_rate` and at the usual rates, because the sound server chooses the rate.

    A rate at which the cutoff or the high cut cannot be realised is left out.
    """
    freqs_hz = [freq_hz for freq_hz in (values[CUTOFF], values[HIGH_CUT]) if freq_hz]
    return {
        rate: coefficients_for(values, rate)
        for rate in sorted({*USUAL_RATES_HZ, sample_rate})
        if all(LOWEST_SHARE_OF_RATE * rate <= freq_hz < rate / 2 for freq_hz in freqs_hz)
    }


def _check_float32(by_rate: dict[float, Coefficients], sample_rate: float) -> str:
    """Raise InvalidValue if float32 coefficients would make the filter too inaccurate.

    Otherwise return a comment line for PipeWire's configuration file, which names the sample rate with the largest
    error. Return "" if the error is small at every rate.
    """
    errors_db = {rate: float32_error_db(coefficients) for rate, coefficients in by_rate.items()}
    worst_rate = sample_rate if errors_db[sample_rate] > LARGEST_ERROR_DB else max(errors_db, key=errors_db.__getitem__)
    worst_db = errors_db[worst_rate]
    if worst_db > (LARGEST_ERROR_DB if worst_rate == sample_rate else LARGEST_ERROR_AT_OTHER_RATES_DB):
        fault = "unstable" if math.isinf(worst_db) else f"off by {worst_db:.2g} dB"
        raise InvalidValue(
            f"PipeWire's 32-bit arithmetic is not precise enough for this filter, which would be {fault} "
            f"at a sample rate of {worst_rate:.10g} Hz. "
            "Raise the cutoff, use order 1, or run lowcut design with --impulse FILE.wav."
        )
    if worst_db <= LARGEST_ERROR_DB:
        return ""
    return f"\n# If PipeWire runs at {worst_rate:.10g} Hz, float32 moves the gain by up to {worst_db:.2g} dB."


def _check_pipewire_version() -> None:
    """Raise InvalidValue if this computer's PipeWire is too old to run a filter from its coefficients.

    Such a PipeWire would silently leave the microphone out. The running server is asked first, and then the program.
    """
    text = ""
    with contextlib.suppress(NoLibrary, NoServer), connection() as server:
        text = server.server_info().server_name  # such as "PulseAudio (on PipeWire 1.4.2)"
    if "PipeWire" not in text:
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            text = subprocess.run(["pipewire", "--version"], capture_output=True, errors="replace", timeout=2).stdout
    found = re.search(r"pipewire (\d+\.\d+\.\d+)", text, re.IGNORECASE)
    if found and tuple(map(int, found[1].split("."))) < FIRST_PIPEWIRE_WITH_RAW_BIQUADS:
        raise InvalidValue(
            f"Your PipeWire, version {found[1]}, can run this filter only from a file. Run lowcut design with "
            "--code pipewire --impulse ~/.config/pipewire/lowcut.wav, or turn on “Use in calls” instead."
        )


def pipewire_microphone(title: str, values: Values, sample_rate: float, impulse_file: Path | None) -> str:
    """Return a PipeWire configuration that adds a filtered virtual microphone.

    With `impulse_file`, it convolves with that impulse response. Otherwise it uses biquads.
    """
    if sample_rate % 1:
        raise InvalidValue(f"PipeWire cannot run at {sample_rate:.10g} Hz. Give a whole number, such as --rate 48000.")
    if impulse_file:
        name = json.dumps(str(impulse_file.absolute()), ensure_ascii=False)
        filters = [f"label = convolver config = {{ filename = {name} }}"]
    else:
        title += "\n# It needs PipeWire 0.3.69 or later. For an older one, see --impulse in lowcut design --help."
        by_rate = _at_every_rate(values, sample_rate)
        filters = []
        title += _check_float32(by_rate, sample_rate)
        _check_pipewire_version()
        for rows in zip(*(coefficients.sections for coefficients in by_rate.values()), strict=True):
            pairs = zip(by_rate, rows, strict=True)
            table = "".join(f"{'':24}{{ rate={rate:.0f} {named_coefficients(row, ' ')} }}\n" for rate, row in pairs)
            filters.append(f"label = bq_raw config = {{ coefficients = [\n{table}{'':20}] }}")
    nodes = "".join(f"{'':20}{{ type = builtin name = s{n} {text} }}\n" for n, text in enumerate(filters, 1))
    links = "".join(f'{"":20}{{ output = "s{n}:Out" input = "s{n + 1}:In" }}\n' for n in range(1, len(filters)))
    return MICROPHONE.format(title=title, rate=int(sample_rate), nodes=nodes, links=links)


def save_impulse_response(path: Path, coefficients: Coefficients) -> None:
    """Save the filter's impulse response as a WAV file.

    The response ends where it has decayed below float32's precision. An existing file is replaced only if it is also
    such an impulse response.
    """
    import soundfile

    if os.path.lexists(path) and not _is_impulse_response(path):
        raise InvalidValue(f"“{path}” exists, and is not an impulse response from lowcut. Choose another name.")
    slowest = max(0.5, float(np.abs(coefficients.roots.poles).max()))
    if slowest**LONGEST_IMPULSE_FRAMES > SMALLEST_TAIL:
        raise InvalidValue(
            "The impulse response of this filter is too long to save. Raise the cutoff, or leave out --impulse."
        )
    response = coefficients.roots.impulse_response(math.ceil(math.log(SMALLEST_TAIL, slowest)))
    wav = io.BytesIO()
    soundfile.write(wav, response, int(coefficients.sample_rate), "FLOAT", format="WAV")
    write_atomically(path, wav.getvalue(), makes_folder=True)


def _is_impulse_response(path: Path) -> bool:
    """True if the file looks like the impulse response of a high-pass filter, and not like a recording.

    It must be a mono float WAV file that blocks DC, decays to zero and has a gain of at most 1.
    """
    import soundfile

    try:
        if not path.is_file() or path.stat().st_size > 8 * LONGEST_IMPULSE_FRAMES:
            return False
        with soundfile.SoundFile(io.BytesIO(path.read_bytes())) as file:
            response = file.read() if (file.format, file.subtype, file.channels) == ("WAV", "FLOAT", 1) else np.zeros(0)
    except (OSError, soundfile.LibsndfileError):
        return False
    if not (len(response) and response[0] > 0 and abs(response[-1]) < 1e-4):
        return False
    gains = np.abs(np.fft.rfft(response))
    return bool(gains[0] < 1e-3 and gains.max() < 1.001)


def equalizer_apo(title: str, values: Values, sample_rate: float) -> str:
    """Return an Equalizer APO configuration that filters the microphone.

    The configuration lists the usual sample rates. At any other rate, the sound is not filtered.
    """
    advice = "# Replace all of config.txt with this. Its default lines would lower the microphone and boost its bass."
    lines = [f"# {title}", advice, "Stage: capture"]
    for number, (rate, coefficients) in enumerate(_at_every_rate(values, sample_rate).items()):
        lines.append(f"{'ElseIf' if number else 'If'}: sampleRate == {rate:.10g}")
        lines += ["Filter: ON IIR Order 2 Coefficients " + " ".join(map(repr, row)) for row in coefficients.sections]
    return "\n".join([*lines, "EndIf:", ""])
