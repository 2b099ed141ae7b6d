import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

from lowcut.app.teaching.circuit_findings import describe
from lowcut.dsp.measuring.diagnosis import diagnose_circuit
from lowcut.ui.commands import measure
from support.acoustics import db
from support.circuits import first_order, rc_response, recording, wire
from support.command import lowcut, lowcut_here, running
from support.jack_circuit import JackCircuit
from support.media import make
from support.servers import JackServer

pytestmark = pytest.mark.slow

LOADED_HZ = 1 / (2 * np.pi * 100e-9 / (1 / 4700 + 1 / 10_000))
PARTS = ("-R", "4k7", "-C", "100n")


def test_a_recording_gives_the_cutoff_and_the_curve():
    make("rc.wav", recording(rc_response(4700, 100e-9, 10_000)), "PCM_24")
    figures = json.loads(
        lowcut_here("measure", "rc.wav", "--json", "--csv", "rc.csv", *PARTS, "--input-resistance", "10k").stdout
    )
    assert [figures[key] for key in ("cutoff_hz", "expected_cutoff_hz")] == pytest.approx([LOADED_HZ] * 2, rel=0.002)
    assert (figures["order"], figures["gain_db"], figures["problem"]) == (1, pytest.approx(db(0.6), abs=0.02), None)
    table = np.genfromtxt("rc.csv", delimiter=",", names=True)[-50:]
    assert table["gain_db"] == pytest.approx(db(0.6 * first_order(LOADED_HZ)(table["frequency_hz"])), abs=0.05)
    text = lowcut_here("measure", "rc.wav", *PARTS).stdout.replace("\n", " ")
    assert all(part in text for part in ("338.6 Hz", "+47.", "If the input is 10 kΩ", "by 47 %", "220 Ω and 2.2 µF"))


def test_a_wiring_mistake_gives_null_figures_and_a_message():
    make("swapped.wav", recording(first_order(339))[:, ::-1])
    result = lowcut_here("measure", "swapped.wav", "--json")
    assert [json.loads(result.stdout)[key] for key in ("cutoff_hz", "order", "gain_db")] == [None] * 3
    assert "swapped" in result.stderr
    assert "no cutoff" in lowcut_here("measure", make("wires.wav", recording(wire)), "--csv", "wires.csv").stdout
    # Rewrite the file as a European spreadsheet would save it.
    Path("wires.csv").write_text(Path("wires.csv").read_text().replace(",", ";").replace(".", ","))
    result = lowcut_here("measure", make("rc.wav", recording(first_order(339))), "--calibration", "wires.csv", "--json")
    assert json.loads(result.stdout)["gain_db"] == pytest.approx(0, abs=0.02)
    Path("bad.csv").write_text("frequency_hz\n1,2\n")
    assert "not a curve" in lowcut_here("measure", "rc.wav", "--calibration", "bad.csv").stderr
    assert lowcut_here("measure", "rc.wav", "-R", "1k").returncode == 2


def measured_live(circuit, *flags):
    with running("measure", "--json", *flags) as program:
        circuit.plug_in()
        printed, errors = program.communicate(timeout=90)
    assert program.returncode == 0, errors
    return json.loads(printed)


def test_a_loaded_circuit_is_measured_live_after_calibration(jack_server):
    with JackCircuit(jack_server, wire) as circuit:
        assert measured_live(circuit, "--calibrate")["problem"] == "wire"
        circuit.rewire(rc_response(4700, 100e-9, 10_000))
        circuit.played.clear()
        figures = measured_live(circuit, "--volume", 12)
    assert (figures["cutoff_hz"], figures["order"]) == (pytest.approx(LOADED_HZ, rel=0.003), 1)
    assert figures["is_calibrated"] and figures["gain_db"] == pytest.approx(0, abs=0.03)
    played = np.concatenate(circuit.played)
    assert db(played[played != 0].std()) == pytest.approx(-20, abs=1)


def test_a_mono_input_or_a_missing_card_is_reported(monkeypatch):
    assert "needs an input and an output" in lowcut("measure").stderr
    with JackServer(inputs=1) as server:
        monkeypatch.setenv("JACK_DEFAULT_SERVER", server.name)
        assert "mono, as a headset socket" in lowcut("measure").stdout.replace("\n", " ")


def test_the_csv_never_replaces_a_recording_or_a_calibration():
    for name in ("a.wav", "b.wav", "plain"):
        Path(name).write_bytes(make("wires.wav", recording(wire)).read_bytes())
    lowcut_here("measure", "a.wav", "--csv", "wires.csv")
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    for flags in ("a.wav b.wav", "plain plain", "wires.csv a.wav --calibration wires.csv"):
        assert "would be lost" in lowcut_here("measure", "--csv", *flags.split()).stderr
    assert "would be lost" in lowcut_here("live", "--duration", 0.1, "--report", "a.wav").stderr
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.parametrize(
    ("sign", "lag", "words", "cutoff_hz"),
    [(1, 0, None, 3000), (-1, 0, "is inverted,", 3000), (1, 1, "is 1 sample late,", 40)],
)
def test_an_inverted_or_late_second_input_is_reported(sign, lag, words, cutoff_hz):
    def measured(response, calibration=None):
        sound = recording(response)
        return diagnose_circuit(np.column_stack([sound[:, 0], sign * np.roll(sound[:, 1], lag)]), 48000, calibration)

    text = describe(measured(first_order(cutoff_hz)))
    assert (words in text and "Calibrate" in text) if words else "Input 2" not in text
    assert "Input 2" not in describe(measured(first_order(cutoff_hz), measured(wire).curve))


def test_a_long_recording_at_a_high_rate_takes_little_memory():
    soundfile.write("long.wav", np.tile(recording(first_order(300), 192000, 3), (20, 1)), 192000)
    tracemalloc.start()
    result = measure._from_file(Path("long.wav"), None)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.fit.cutoff_hz == pytest.approx(300, rel=0.01) and peak_bytes < 250e6


def test_a_curve_replaces_a_file_only_with_force():
    Path("a.csv").write_text("precious")
    arguments = "measure", make("rc.wav", recording(first_order(339))), "--csv", "a.csv"
    assert "--force" in lowcut_here(*arguments).stderr and Path("a.csv").read_text() == "precious"
    assert lowcut_here(*arguments, "--force").returncode == 0 and Path("a.csv").read_text().startswith("frequency_hz")
