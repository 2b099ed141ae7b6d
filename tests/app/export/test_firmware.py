"""Tests of the C for microcontrollers, against the definition of its arithmetic, SciPy, `render` and the vectors."""

import ctypes
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy import signal

from lowcut.dsp import HighPass, cutoff_of, exact_alpha
from support.acoustics import butterworth, noise
from support.command import ROOT, lowcut_here
from support.servers import program

WARNINGS = "-std=c99", "-pedantic", "-O2", "-Wall", "-Wextra", "-Wconversion", "-Werror"
STRICT = *WARNINGS, "-fsanitize=undefined", "-fno-sanitize-recover"
CHECK_C = re.search(r"```c\n(.*?)```", (ROOT / "docs/microcontroller.md").read_text("utf-8"), re.DOTALL)[1]


def design(flags):
    result = lowcut_here("design", *flags.split())
    assert result.returncode == 0, result.stderr
    return result.stdout


def by_definition(samples, alpha, bits, rounding):
    """Filter in Python's integers, which cannot overflow."""
    a = min(round(alpha * 2**bits), 2**bits - 1)
    x1 = y = 0
    r = 2 ** (bits - 1) if rounding == "nearest" else 0
    for x in samples:
        y, dropped = divmod((2**bits + a) // 2 * (x - x1) + a * y + r, 2**bits)
        x1, y, r = x, min(max(y, -(2**bits)), 2**bits - 1), dropped if rounding == "error-feedback" else r
        yield y


@pytest.mark.parametrize("rounding", ["error-feedback", "truncate", "nearest"])
@pytest.mark.parametrize("bits", [15, 31])
@pytest.mark.parametrize("seed", range(3))
def test_the_c_the_vectors_and_render_equal_the_definition(seed, bits, rounding):
    rng = np.random.default_rng([seed, bits, len(rounding)])
    rate = int(rng.choice([100, 1000, 48000]))
    cutoff_hz = rate * rng.uniform(*[(0.0002, 0.002), (0.002, 0.25), (0.25, 0.499)][seed])
    flags = f"--cutoff {cutoff_hz} --arithmetic q{bits} --rounding {rounding}"
    code = design(f"{flags} --rate {rate} --code c --vectors vectors.csv")
    assert not re.search("float|double|/|%", re.sub(r"/\*.*?\*/", "", code, flags=re.DOTALL))
    x, y = np.loadtxt("vectors.csv", np.int64, delimiter=",", skiprows=1).T
    assert y.tolist() == list(by_definition(x.tolist(), exact_alpha(cutoff_hz, rate), bits, rounding))
    assert (x.min(), x.max()) == (-(2**bits), 2**bits - 1)

    Path("highpass.c").write_text(code)
    Path("check.c").write_text(CHECK_C.replace("int16_t", f"int{bits + 1}_t"))
    subprocess.run([program("cc"), *STRICT, "check.c", "-o", "check"], check=True)
    assert subprocess.check_output(["./check"], input=Path("vectors.csv").read_bytes()).startswith(b"%d " % len(x))

    soundfile.write("in.wav", (x << (31 - bits)).astype(np.int32), rate, f"PCM_{bits + 1}")
    assert lowcut_here("render", "in.wav", "out.wav", *flags.split()).stderr == ""
    assert np.array_equal(soundfile.read("out.wav", dtype="int32")[0] >> (31 - bits), y)


@pytest.mark.parametrize(
    ("cutoff_hz", "rate", "true_hz", "offsets"),
    [(20, 8000, 20.011, (0, 64, 32)), (5, 48000, 4.897, (0, 1560, 780)), (0.5, 1000, 0.5011, (0, 318, 159))],
)
def test_design_states_the_true_cutoff_and_the_offset_that_really_remains(cutoff_hz, rate, true_hz, offsets):
    for rounding, offset in zip(("error-feedback", "truncate", "nearest"), offsets, strict=True):
        figures = json.loads(
            design(f"--cutoff {cutoff_hz} --rate {rate} --arithmetic q15 --rounding {rounding} --json")
        )
        *_, last = by_definition([-20000] * 30000, figures["alpha"], 15, rounding)
        assert figures["fixed_point"]["offset_counts"] == offset == -last
        assert figures["actual_cutoff_hz"] == pytest.approx(true_hz, rel=1e-4)


def test_the_stated_ripple_bounds_the_limit_cycle_of_a_negative_pole():
    for alpha in np.random.default_rng(0).uniform(-0.99, 0, 10):
        fixed = json.loads(design(f"--alpha {alpha} --arithmetic q15 --json"))["fixed_point"]
        for rounding in ("error-feedback", "truncate", "nearest"):
            tail = list(by_definition([12345] * 3000, alpha, 15, rounding))[-100:]
            assert np.abs(tail).max() <= fixed["ripple_counts"]


def compiled_floats(flags, x):
    loop = "void run(float *x, long n) { highpass_state s = {0}; for (; n--; x++) *x = highpass(&s, *x); }"
    Path("f.c").write_text(design(f"{flags} --arithmetic float32 --code c") + loop)
    options = *WARNINGS, "-Wdouble-promotion", "-shared", "-fPIC"
    subprocess.run([program("cc"), *options, "f.c", "-o", "f.so"], check=True)
    y = x.astype(np.float32)
    ctypes.CDLL(str(Path("f.so").absolute())).run(ctypes.c_void_p(y.ctypes.data), ctypes.c_long(len(y)))
    return y


@pytest.mark.parametrize(("cutoff_hz", "rate", "order"), [(1, 1000, 2), (0.5, 250, 1), (5, 48000, 8), (499, 1000, 5)])
def test_float32_stays_accurate_on_a_large_offset(cutoff_hz, rate, order):
    x = np.round(4e6 + np.random.default_rng(0).uniform(-500, 500, 300_000))
    errors = compiled_floats(f"--cutoff {cutoff_hz} --rate {rate} --order {order}", x)
    errors = errors - butterworth(x, cutoff_hz, rate, order)
    assert np.abs(errors).max() < 30 and np.abs(errors[-50_000:]).max() < 0.05


def test_render_in_float32_equals_the_c():
    x, flags = noise(3000).astype(np.float32), "--cutoff 3 --order 3 --high-cut 40"
    soundfile.write("in.wav", x, 250, "FLOAT")
    assert lowcut_here("render", "in.wav", "out.wav", "--arithmetic", "float32", *flags.split()).returncode == 0
    assert soundfile.read("out.wav")[0] == pytest.approx(compiled_floats(f"{flags} --rate 250", x), abs=1e-7)


def test_two_named_filters_fit_in_one_file():
    forms = {"ecg": "q15", "axis_2": "q31", "a": "float32 --order 3", "b": "float32", "c": "float64"}
    codes = [design(f"--cutoff 80 --code c --name {name} --arithmetic {form}") for name, form in forms.items()]
    Path("all.c").write_text("".join(codes))
    subprocess.run([program("cc"), *STRICT, "-c", "all.c"], check=True)
    assert "int16_t ecg_highpass(ecg_highpass_state *state" in codes[0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--cutoff 0.05 --arithmetic q15", "Use q31"),
        ("--cutoff 80 --order 2 --arithmetic q31 --code c", "Use float32"),
        ("--cutoff 0.001 --order 2 --arithmetic float32", "Use float64"),
        ("--cutoff 1e-12", "float64 cannot"),
        ("--cutoff 80 --code c --name 2x", "not a C identifier"),
        ("--cutoff 80 --code c --name int", "not a C identifier"),
        ("--cutoff 80 --code python --arithmetic q15", "--code c"),
        ("--cutoff 80 --rounding nearest", "--arithmetic q15"),
        ("--alpha 1", "below 1"),
        ("--alpha 0.9 --cutoff 80", "not both"),
        ("--alpha -0.5 --method linear", "no α below 0"),
        ("--cutoff 1.5pi", "below pi"),
        ("-R 1k -C .047mf", "0.047 µF, as on old parts, or 0.047 millifarads"),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(flags, words):
    result = lowcut_here("design", *flags.split(), "--vectors", "vectors.csv")
    assert (result.returncode, result.stdout) == (2, "") and words in result.stderr and not list(Path().glob("*.csv"))


@pytest.mark.parametrize(
    ("flags", "key", "value"),
    [
        ("--cutoff 0.5 --rate 250", "alpha", 0.98751193),
        ("-R 1M -C 3.3u --rate 500", "cutoff_hz", 0.04822877),
        ("--alpha 0.995 --rate 250", "cutoff_hz", 0.19944187),
        ("--alpha 0 --rate 1", "cutoff_hz", 0.25),
        ("--alpha 0.9 --method linear --rate 1", "cutoff_hz", 0.1 / (2 * np.pi)),
        ("--cutoff 0.25pi --rate 8k", "cutoff_hz", 1000),
        ("--cutoff 3π/4", "cutoff_hz", 18000),
    ],
)
def test_design_takes_a_sensors_values(flags, key, value):
    assert json.loads(design(f"{flags} --json"))[key] == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize(("flags", "share"), [("--cutoff 0.05", 0.0005), ("--cutoff 0.1pi", 0.05), ("--alpha 0", 0.25)])
def test_a_file_at_100_hz_renders(flags, share):
    soundfile.write("in.wav", x := noise(2000), 100, "DOUBLE")
    assert lowcut_here("render", "in.wav", "out.wav", *flags.split()).returncode == 0
    assert soundfile.read("out.wav")[0] == pytest.approx(butterworth(x, 100 * share, 100), abs=1e-12)


def test_the_library_fits_scipy():
    cutoffs_hz, x = np.geomspace(1e-4, 124, 12).reshape(3, 4), noise(500)
    assert cutoff_of(exact_alpha(cutoffs_hz, 250), 250) == pytest.approx(cutoffs_hz, rel=1e-9)
    assert exact_alpha([1, 2], [100, 200]).tolist() == [exact_alpha(1, 100)] * 2
    for order in range(1, 9):
        highpass = HighPass(0.5, 250, order)
        assert abs(signal.sosfreqz(highpass.sos, [0.5], fs=250)[1][0]) ** 2 == pytest.approx(0.5)
        assert signal.sosfilt(highpass.sos, x) == pytest.approx(highpass.process(x), abs=1e-10)
    for wrong in (lambda: cutoff_of([0.5, 1], 250), lambda: exact_alpha([1, 125], 250), lambda: HighPass(1e-20, 250)):
        with pytest.raises(ValueError):
            wrong()
