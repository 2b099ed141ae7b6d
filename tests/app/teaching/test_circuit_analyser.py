"""The measurement of a circuit, on the real callback with no sound card."""

from types import SimpleNamespace

import pytest

from lowcut.app.audio.devices.stream_plans import Format, Pair
from lowcut.app.teaching.circuit_analyser import CircuitAnalyser
from support.circuits import first_order, recording
from support.rig import Rig


def opened(rate, name="card"):
    return SimpleNamespace(pair=Pair(SimpleNamespace(full_name=name), None), format=Format(rate, 2, 2))


def measured(rate):
    rig, x = Rig(rate, inputs=2, source="circuit", listen=True), recording(first_order(300), rate, seconds=6)
    circuit_analyser = CircuitAnalyser(rig.shared, rig.store, rig.notices)
    circuit_analyser.on_new_stream(opened(rate))
    circuit_analyser.tick()
    for start in range(0, len(x), rate):
        rig.run(x[start : start + rate])
        circuit_analyser.tick()
        circuit_analyser._worker.join()
    return rig, circuit_analyser


def test_a_stopped_measurement_outlasts_a_reopened_stream_but_not_another_card():
    rig, circuit_analyser = measured(48000)
    rig.set(listen=False)
    circuit_analyser.on_new_stream(opened(48000))
    circuit_analyser.tick()
    assert circuit_analyser.is_full and circuit_analyser.result.fit.cutoff_hz == pytest.approx(300, rel=0.01)
    circuit_analyser.on_new_stream(opened(48000, "another"))
    assert circuit_analyser.result is None


def test_it_finishes_at_a_rate_where_the_ring_is_short():
    _, circuit_analyser = measured(384000)
    assert circuit_analyser.is_full and circuit_analyser.result.fit.cutoff_hz == pytest.approx(300, rel=0.01)
