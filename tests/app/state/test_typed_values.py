import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lowcut.app.errors import InvalidValue
from lowcut.app.state.declarations import CUTOFF, VOLUME
from lowcut.app.state.quantities import (
    format_alpha,
    format_part,
    note_name,
    read_alpha,
    read_capacitance_farad,
    read_resistance_ohm,
)
from support.rig import PARAMETERS

READINGS = {
    440: ["440", " 440 HZ ", "440.", "+440", "0,44k", "0,440 kHz", "A4", "a4", "４４０", "4.4E2"],
    1200: [
        "1.2k",
        "1,2 kHz",
        "1k2",
        "1K2Hz",
        "1.2 KHZ",
        "1 200",
        "1\u00a0200",
        "1\u202f200 Hz",
        "1\u2009200",
        "1,200.0",
    ],
    1000: ["1e3", "1k"],
    1.2: ["1.200", "1,2", "1,20"],
    130.81278: ["C3", "c3", "B#2"],
    233.08188: ["Bb3", "A#3", "B♭3", "bb3"],
    164.81378: ["e3"],
}


@pytest.mark.parametrize(("text", "freq_hz"), [(text, hz) for hz, texts in READINGS.items() for text in texts])
def test_frequencies_are_parsed_in_every_notation(text, freq_hz):
    assert CUTOFF.read(text, 48000) == pytest.approx(freq_hz)


@pytest.mark.parametrize(
    "text",
    ["", " ", "nan", "inf", "1e999", "0", "-5", "24000", "24k", "12 34", "1_000", "1.2.3", "k", "10²", "1k2k", "H3"],
)
def test_an_invalid_frequency_is_refused_with_the_range(text):
    with pytest.raises(InvalidValue, match="above 0 and below 24000 Hz"):
        CUTOFF.read(text, 48000)


def test_an_ambiguous_comma_names_both_readings():
    with pytest.raises(InvalidValue, match=r"1200 or 1\.2\."):
        CUTOFF.read("1,200")


@given(st.floats(1, 95000))
def test_a_formatted_value_can_be_typed_back(freq_hz):
    assert CUTOFF.read(CUTOFF.format(freq_hz)) == pytest.approx(freq_hz, rel=5e-4)
    assert VOLUME.read(VOLUME.format(-freq_hz / 2000)) == pytest.approx(-freq_hz / 2000, abs=0.051)
    assert read_resistance_ohm(format_part(freq_hz * 100, "Ω")) == pytest.approx(freq_hz * 100, rel=5e-4)
    assert read_capacitance_farad(format_part(freq_hz * 1e-9, "F")) == pytest.approx(freq_hz * 1e-9, rel=5e-4)


@pytest.mark.parametrize("alpha", [0.995, -0.25, 0, 1 - 3.1e-9, 1 - 6.3e-13, -1 + 2.5e-7])
def test_a_formatted_alpha_can_be_typed_back(alpha):
    text = format_alpha(alpha)
    for typed in (text, f"α = {text}", f"α={text}".replace("−", "-")):
        assert read_alpha(typed) == pytest.approx(alpha, abs=1e-15)


@pytest.mark.parametrize("text", ["1", "-1", "1-0", "1-2", "1+1e-9", "-1-1e-9", "1--0.5", "1-", "α =", "nan"])
def test_an_unstable_or_malformed_alpha_is_refused(text):
    with pytest.raises(InvalidValue, match="below 1"):
        read_alpha(text)


def test_resistances_and_capacitances_are_parsed():
    assert {read_resistance_ohm(text) for text in ("4.7k", "4k7", "4,7 kΩ", "4700 ohm")} == {4700}
    assert {read_capacitance_farad(text) for text in ("100n", "100 nF", "0.1u", "0,1µF")} == {1e-7}
    assert (read_resistance_ohm("4R7"), read_resistance_ohm("1M"), read_capacitance_farad("4n7")) == (4.7, 1e6, 4.7e-9)
    assert (note_name(440), note_name(255)) == ("A4", "C4 −44 ct")


@given(st.text("0123456789.,+-eEkKhz #b♭:sine\u00a0٣", max_size=12) | st.text(max_size=200))
def test_any_text_gives_a_valid_value_or_a_clear_error(text):
    for parameter in PARAMETERS.values():
        with contextlib.suppress(InvalidValue):
            value = parameter.read(text, 48000)
            assert parameter.clamp(value, 48000) == value
