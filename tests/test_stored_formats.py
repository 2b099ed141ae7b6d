"""Tests that files stored by any release still load in full. Add samples to formats/, but never edit one."""

import contextlib
import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lowcut.app.audio.devices.listing import DeviceName
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.errors import LowcutError
from lowcut.app.state.declarations import Filter
from lowcut.app.state.source import Source
from lowcut.app.state.store import FILTERS, SIDE
from lowcut.app.state.view import Covered
from lowcut.app.storage.curve_files import curve_csv, read_calibration, save_calibration
from lowcut.app.storage.presets import load_preset, parse_preset
from lowcut.app.storage.settings import UNKNOWN_OUTPUT, Settings
from lowcut.app.storage.stored_text import LARGEST_BYTES, BadFile, decode, read_text
from lowcut.app.teaching.lesson_files import load_lesson, parse_lesson
from lowcut.dsp.measuring.diagnosis import diagnose_circuit
from support.circuits import first_order, recording

SAMPLES = Path(__file__).parent / "formats"
READERS = {"settings-1.json": Settings.from_text, "preset-1.toml": parse_preset, "lesson-1.toml": parse_lesson}
READERS |= {
    "settings-1-comparison.json": Settings.from_text,
    "lesson-2.toml": parse_lesson,
    "lesson-3.toml": parse_lesson,
}
ODD_VALUES = [
    "-1",
    "0",
    "1e999",
    "9" * 5000,
    "0x" + "f" * 5000,
    "true",
    '""',
    '"\\u0000"',
    '"\\ud800"',
    "[]",
    "{}",
    "[[1]]",
    "nan",
    "NaN",
    "null",
    "1979-05-27",
    "0.5",
]


def by_name(values):
    return {parameter.name: value for parameter, value in values.items()}


def test_version_1_settings_load():
    text = read_text(SAMPLES / "settings-1.json")
    loaded, stored = Settings.from_text(text), json.loads(text)
    plain = {key: value for key, value in loaded.values.items() if key not in (SIDE, FILTERS["A"])}
    values = by_name({**plain, **loaded.values[FILTERS["A"]]}) | {"guard": not loaded.unguarded_outputs[UNKNOWN_OUTPUT]}
    assert values == stored["parameters"] | {"method": "exact", "preset": ""}
    assert Request(**loaded.audio) == Request(
        DeviceName("USB Audio: - (hw:2,0)", "ALSA"), DeviceName("Kopfhörer", "ALSA"), 44100, 256, 20
    )
    assert (loaded.proven_latency_ms, loaded.midi, loaded.window) == (
        stored["proven_latency_ms"],
        stored["midi"],
        stored["window"],
    )


def test_version_1_settings_with_a_comparison_load():
    text = read_text(SAMPLES / "settings-1-comparison.json")
    loaded, stored = Settings.from_text(text), json.loads(text)
    assert loaded.values[FILTERS["B"]] == Filter(**stored["parameters"])
    assert (loaded.values[SIDE], by_name(loaded.values[FILTERS["A"]])) == tuple(stored["comparison"].values())


def test_a_version_1_lesson_with_conditions_loads():
    (step,) = load_lesson(SAMPLES / "lesson-1-conditions.toml").steps
    figures = "0.785398, 0.414214, 0.707107, 0.707, 0.500, 45.0°"
    assert step.text_at(48000) == f"exact, 6 dB an octave: {figures}. Muted. At 6 kHz."
    assert by_name(step.values)["samples"] == "50"


def test_a_version_1_preset_loads():
    preset = load_preset(SAMPLES / "preset-1.toml")
    assert preset.name == "Café voice"
    assert by_name(preset.filter).items() >= {"cutoff": 90.5, "order": 2, "method": "exact", "high_cut": 12000}.items()


def test_a_version_1_lesson_loads():
    first, second = load_lesson(SAMPLES / "lesson-1.toml").steps
    switches = dict.fromkeys(["measure", "magnify", "family", "analog", "peak_hold", "other_root"], True)
    expected = {"source": Source("sine", 440), "cutoff": 6000, "method": "bilinear", "panel": "poles", "axis": "omega"}
    assert by_name(first.values_at(48000)).items() >= (expected | switches).items()
    assert first.text_at(48000) == "6 kHz at 48 kHz: 5.717 kHz, −4.7 %, 0.4361, 2.2933, −41.6 dB, −2.8 dB, 0.0 dB."
    assert (
        by_name(second.values).items()
        >= {"cutoff": 220, "order": 4, "high_cut": 3000, "bypass": True, "removed": True}.items()
    )


def test_a_version_2_lesson_loads():
    derived, *asking = load_lesson(SAMPLES / "lesson-2.toml").steps
    assert derived.text_at(48000) == "50 Hz, 0.00 %, 3.18 ms, 0.637 ms, 79 %."
    assert by_name(derived.values).items() >= {"source": Source("square", 100), "line": 2, "other_root": True}.items()
    assert (derived.last_line, [parameter.name for parameter in derived.kept]) == (5, ["order"])
    assert [
        tuple(value for key, value in vars(step.question).items() if key not in ("text", "figure")) for step in asking
    ] == [
        ("Because.", Covered.PANEL, ("One", "{cutoff}"), 1),
        ("", Covered.CUTOFF, "gain at 50", (0.02, True)),
        ("", Covered.NOTHING, (("gain at 50", "=", -12, (0.5, False)), ("phase at 1k", "<", 20, (0.05, True))), False),
        ("", Covered.PICTURE, (pytest.approx(130.81, abs=0.01), 2000), 4, True),
    ]


def test_a_version_1_calibration_loads():
    curve = read_calibration(SAMPLES / "calibration-1.csv")
    assert np.array_equal(np.transpose(curve), np.loadtxt(SAMPLES / "calibration-1.csv", delimiter=",", skiprows=1))


def test_a_version_2_calibration_loads_in_spreadsheet_forms():
    text, curve = read_text(SAMPLES / "calibration-2.csv"), read_calibration(SAMPLES / "calibration-1.csv")
    european = text.replace(",", ";").replace(".", ",")
    for variant in (text, f"sep=;\n{european}", f"Wires; left, right\n\n{european}"):
        Path("wires.csv").write_text(variant)
        assert np.array_equal(read_calibration(Path("wires.csv")), curve)
    save_calibration("card", curve)
    assert [read_text(path) for path in Path("lowcut-home").glob("calibrations/*")] == [text]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: re.sub(r"(?m),2\.0+$", "", text).replace(".", ""), "decimal points"),
        (lambda text: re.sub(r"(?m),2\.0+$", ",3", text), "newer lowcut"),
        (
            lambda _: curve_csv(diagnose_circuit(recording(first_order(30)), 48000).curve).decode(),
            "cannot be a calibration",
        ),
    ],
)
def test_an_invalid_calibration_is_refused_with_the_reason(spoil, words):
    Path("wires.csv").write_text(spoil(read_text(SAMPLES / "calibration-2.csv")))
    with pytest.raises(LowcutError, match=words):
        read_calibration(Path("wires.csv"))


def calibration_rows():
    return [line.split(",") for line in read_text(SAMPLES / "calibration-2.csv").splitlines()]


def read_rows(rows, delimiter=","):
    with Path("wires.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return read_calibration(Path("wires.csv"))


@pytest.mark.parametrize(
    ("thousands", "point", "delimiter"), [(",", ".", ","), (".", ",", ";"), ("\u202f", ",", "\t"), ("’", ".", ";")]
)
def test_a_calibration_with_localised_numbers_loads(thousands, point, delimiter):
    heading, *rows = calibration_rows()
    marks = str.maketrans({",": thousands, ".": point, "-": "−"})
    rows = [[f"{float(cell):,.6f}".translate(marks) for cell in row] for row in rows]
    units = ["[Hz]", "dB", "°", "0-1", "dB", ""]
    assert np.array_equal(
        read_rows([heading, units, *rows], delimiter), read_calibration(SAMPLES / "calibration-1.csv")
    )


@pytest.mark.parametrize(
    ("column", "text"),
    [(1, "n/a"), (1, "999"), (1, "-150"), (1, "12"), (0, "1e-300"), (3, "99 %"), (4, "1e300"), (0, "5")],
)
def test_a_bad_calibration_cell_is_named_in_the_error(column, text):
    rows = calibration_rows()
    rows[9][column] = text
    with pytest.raises(LowcutError, match=f"row 10, column “{rows[0][column]}”, holds “{text}”"):
        read_rows(rows)


@given(row=st.integers(1, 25), column=st.integers(0, 4), value=st.floats(-1e7, 1e7) | st.floats(-250, 250))
def test_no_value_in_a_calibration_breaks_a_measurement(row, column, value):
    rows = calibration_rows()
    rows[row][column] = repr(value)
    with contextlib.suppress(LowcutError):
        assert np.isfinite(read_calibration(SAMPLES / "calibration-1.csv").without(read_rows(rows))).all()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_stored_text_opens_in_every_unicode_form(encoding, line_end):
    text = read_text(SAMPLES / "preset-1.toml")
    assert decode(text.replace("\n", line_end).encode(encoding)) == text


def test_a_lesson_with_the_old_controls_panel_loads():
    (step,) = parse_lesson('version = 1\ntitle = "a"\n[[step]]\ntext = "b"\npanel = "controls"').steps
    assert by_name(step.values)["panel"] == "none"


def test_an_unquoted_value_gets_a_corrected_example():
    with pytest.raises(BadFile, match=r'line 3 .* “cutoff = "80 Hz"”$'):
        parse_preset('version = 1\nname = "a"\ncutoff = 80 Hz  # low')


def read_or_refuse(name, content):
    """Parse `content` and return a usable value, or None if it is refused with a short message. Anything else fails."""
    try:
        value = READERS[name](decode(content))
    except BadFile as error:
        assert 0 < len(str(error).encode()) < 600
        return None
    for step in getattr(value, "steps", []):
        assert step.text_at(8000)
    if name.startswith("preset"):
        assert READERS[name](decode(value.to_text().encode())).filter == value.filter
    return value


@pytest.mark.parametrize("name", READERS)
def test_any_odd_value_is_accepted_or_cleanly_refused(name):
    text = read_text(SAMPLES / name)
    places = list(re.finditer(r'(?<=[=:] )(?:"[^"\n]*"|[-\w.]+)(?=,?$)', text, re.MULTILINE))
    results = [
        read_or_refuse(name, (text[: place.start()] + odd + text[place.end() :]).encode())
        for place in places
        for odd in ODD_VALUES
    ]
    assert len(places) > 5 and results.count(None) > len(results) / 2


@settings(max_examples=300)
@given(
    name=st.sampled_from(list(READERS)),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.binary(max_size=4)), max_size=3),
)
def test_any_damaged_file_is_accepted_or_cleanly_refused(name, edits):
    content = (SAMPLES / name).read_bytes()
    for share, length, insert in edits:
        at = int(share * len(content))
        content = content[:at] + insert + content[at + length :]
    assert read_or_refuse(name, content) or edits


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize(
    "content",
    [
        b" " * (LARGEST_BYTES + 1),
        b"a = " + b"[" * 50_000,
        b'{"a":' * 40_000,
        b"a" + b".a" * 100_000 + b" = 1",
        b"a = " + b"{a=" * 50_000,
    ],
    ids=["large", "arrays", "objects", "keys", "tables"],
)
def test_size_and_nesting_are_limited(name, content):
    assert read_or_refuse(name, content) is None
