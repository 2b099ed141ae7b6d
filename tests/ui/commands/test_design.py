import json
import subprocess
from pathlib import Path

import click.testing
import numpy as np
import pytest
import soundfile
from scipy import signal

from lowcut.dsp import HighPass
from lowcut.ui import cli
from support.acoustics import butterworth, noise, sine
from support.command import lowcut
from support.media import ffmpeg, make
from support.servers import program

C_MAIN = """
#include <stdio.h>
int main(void) {
    highpass_state state = {0};
    for (double x; scanf("%lf", &x) == 1;) printf("%.17g\\n", highpass(&state, x));
}
"""


def design(arguments):
    return click.testing.CliRunner().invoke(cli.lowcut, ["design", *arguments.split()])


def test_json_output_follows_scipys_convention():
    result = lowcut("design", "--cutoff", "1k2", "--rate", "44.1k", "--json", PYTHONPROFILEIMPORTTIME="1")
    assert not any(name in result.stderr for name in ("PyQt6", "sounddevice", "numba"))
    figures, (b, a) = json.loads(result.stdout), signal.butter(1, 1200, "highpass", fs=44100)
    assert [*figures["b"], *figures["a"], figures["alpha"], figures["actual_cutoff_hz"]] == pytest.approx(
        [*b, *a, -a[1], 1200]
    )


def test_design_reports_the_actual_cutoff_of_methods_and_parts():
    assert json.loads(design("--cutoff 10k --method rc --json").output)["actual_cutoff_hz"] is None
    assert "own passband, 5755." in design("--cutoff 10k --method rc").output
    assert "7969.4" in design("--cutoff 10k --method exponential").output
    assert json.loads(design("-R 4k7 -C 100n --json").output)["actual_cutoff_hz"] == pytest.approx(338.6275)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("", "either --cutoff"),
        ("-R 1k", "both -R and -C"),
        ("--cutoff 24k", "below 24000"),
        ("-R 1k -C 100", "100n"),
        ("--cutoff 80 --name ecg", "Error: --name is for C"),
        ("--cutoff 80 --code python --arithmetic q15", "Error: --arithmetic is for C"),
        ("--cutoff 80 --code sox --vectors a.csv", "Error: --vectors is for C"),
    ],
)
def test_a_usage_error_suggests_a_remedy(arguments, remedy):
    result = design(arguments)
    assert result.exit_code == 2 and remedy in result.output


@pytest.mark.parametrize(("cutoff_hz", "order"), [(300, 1), (12000, 1), (20000, 1), (300, 5)])
def test_the_exported_c_and_python_match_the_filter(cutoff_hz, order):
    x, scope, flags = noise(300), {}, f"--cutoff {cutoff_hz} --order {order}"
    expected = pytest.approx(HighPass(cutoff_hz, 48000, order).process(x), abs=1e-11)
    exec(design(f"{flags} --code python").output, scope)
    assert scope["highpass"](x) == expected

    Path("filter.c").write_text(design(f"{flags} --code c").output + C_MAIN)
    subprocess.run([program("cc"), "-std=c99", "-Wall", "-Werror", "filter.c", "-o", "filter"], check=True)
    printed = subprocess.check_output(["./filter"], input=" ".join(map(str, x.tolist())), text=True)
    assert np.array(printed.split(), float) == expected
    assert signal.sosfilt(json.loads(design(f"{flags} --json").output)["sos"], x) == expected


def test_the_octave_code_holds_the_coefficients():
    b, a = (json.loads(line[4:-1]) for line in design("--cutoff 20k --code octave").output.splitlines()[1:3])
    assert np.array([b, a]) == pytest.approx(np.array(signal.butter(1, 20000, "highpass", fs=48000)))


@pytest.mark.parametrize(("cutoff_hz", "order"), [(20, 1), (80, 8), (15000, 3)])
def test_the_exported_sox_and_ffmpeg_effects_match_scipy(cutoff_hz, order):
    x, flags = noise((24000, 2), 0.3).astype(np.float32), f"--cutoff {cutoff_hz} --order {order} --rate 48k --code"
    make("in.wav", x, "FLOAT")
    subprocess.run([program("sox"), "in.wav", "sox.wav", *design(f"{flags} sox").output.split()], check=True)
    ffmpeg(f"-i in.wav -af {design(f'{flags} ffmpeg').output} -c:a pcm_f32le ffmpeg.wav")
    for name in ("sox.wav", "ffmpeg.wav"):
        assert np.abs(soundfile.read(name)[0] - butterworth(x, cutoff_hz, 48000, order)).max() < 1e-5


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
@pytest.mark.parametrize(
    "flags",
    ["--order 2", "--order 8", "--method exponential", "", "--order 5 --high-cut 3k", "--method rc", "--method linear"],
)
def test_effects_exported_without_a_rate_work_at_any_rate(flags, rate):
    x = soundfile.read(make("in.wav", noise((4000, 3), 0.3), "FLOAT", rate))[0]
    exact = signal.sosfilt(json.loads(design(f"--cutoff 80 {flags} --rate {rate} --json").output)["sos"], x, axis=0)
    ffmpeg(f"-i in.wav -af {design(f'--cutoff 80 {flags} --code ffmpeg').output} -c:a pcm_f32le ffmpeg.wav")
    assert np.abs(soundfile.read("ffmpeg.wav")[0] - exact).max() < 1e-6
    effects = design(f"--cutoff 80 {flags} --code sox")
    if flags in ("--order 2", "--order 8", "--method exponential"):
        subprocess.run([program("sox"), "in.wav", "sox.wav", *effects.output.split()], check=True)
        assert np.abs(soundfile.read("sox.wav")[0] - exact).max() < 1e-5
    else:
        assert (effects.exit_code, effects.stdout) == (2, "") and "--rate 44100" in effects.stderr


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dtype", [np.uint16, np.int16, np.float32])
def test_the_exported_python_computes_in_float64(dtype, order):
    x, scope = (2048 + noise(3000, 500)).astype(dtype), {}
    exec(design(f"--cutoff 5 --order {order} --code python").output, scope)
    assert scope["highpass"](x) == pytest.approx(butterworth(x.astype(float), 5, 48000, order), abs=1e-4)


def test_flags_override_a_preset():
    assert design("--preset voice --json").output == design("--cutoff 80 --order 2 --json").output
    assert design("--preset voice --cutoff 90 --json").output == design("--cutoff 90 --order 2 --json").output
    assert design("--preset voice --method rc --json").output == design("--cutoff 80 --method rc --json").output


@pytest.mark.parametrize(("order", "rate"), [(4, ""), (7, "--rate 48k"), (8, ""), (8, "--rate 48k")])
def test_the_sox_export_does_not_clip_between_sections(order, rate):
    x = (sine(90, 24000, 48000, 0.9) * np.hanning(24000)).astype(np.float32)
    effects = design(f"--cutoff 80 --order {order} {rate} --code sox").output.split()
    subprocess.run([program("sox"), make("in.wav", x, "FLOAT"), "sox.wav", *effects], check=True)
    assert np.abs(soundfile.read("sox.wav")[0] - butterworth(x, 80, 48000, order)).max() < 1e-5


@pytest.mark.parametrize(
    ("cutoff_hz", "order", "is_unsafe"), [(1, 1, False), (80, 2, False), (80, 8, True), (8000, 8, False)]
)
def test_b_and_a_are_null_when_numerically_unsafe(cutoff_hz, order, is_unsafe):
    x, flags = noise(5000), f"--cutoff {cutoff_hz} --order {order}"
    figures = json.loads(design(f"{flags} --json").output)
    b, a = signal.butter(order, cutoff_hz, "highpass", fs=48000) if is_unsafe else (figures["b"], figures["a"])
    error = np.abs(signal.lfilter(b, a, x) - butterworth(x, cutoff_hz, 48000, order)).max()
    assert figures["b_a_unsafe"] is is_unsafe and (error > 1e-6) == is_unsafe
    assert (figures["b"] is None, figures["a"] is None) == (is_unsafe, is_unsafe)
    assert (str(figures["sos"][0]) if order > 1 else str(figures["a"])) in design(flags).output


def test_the_c_export_warns_when_double_is_needed():
    assert "needs double" in design("--cutoff 20 --order 4 --code c").output
    assert "needs double" not in design("--cutoff 2k --order 2 --code c").output
