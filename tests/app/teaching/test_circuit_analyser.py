"""Tests the circuit measurement, using the real audio callback and no sound card."""

import pytest

from lowcut.app.teaching.circuit_analyser import CircuitAnalyser
from support.circuits import first_order, recording
from support.rig import Rig, stream

pytestmark = pytest.mark.slow


def measured(rate, seconds):
    rig, x = Rig(rate, inputs=2, source="circuit", listen=True), recording(first_order(300), rate, seconds)
    circuit_analyser = CircuitAnalyser(rig.store, rig.view, rig.shared)
    circuit_analyser.start_stream(stream(rate, 2))
    circuit_analyser.update()
    for start in range(0, len(x), rate):
        rig.run(x[start : start + rate])
        circuit_analyser.update()
        rig.loop.run_pending()
    return rig, circuit_analyser


def test_a_result_is_kept_until_the_sound_card_changes():
    rig, circuit_analyser = measured(48000, seconds=5)
    rig.set(listen=False)
    circuit_analyser.start_stream(stream(48000, 2))
    circuit_analyser.update()
    assert circuit_analyser.is_full and circuit_analyser.result.fit.cutoff_hz == pytest.approx(300, rel=0.01)
    circuit_analyser.start_stream(stream(48000, 2, "another"))
    assert circuit_analyser.result is None


def test_a_measurement_finishes_at_384_khz():
    _, circuit_analyser = measured(384000, seconds=4)  # The ring buffer holds under 3 s at this rate.
    assert circuit_analyser.is_full and circuit_analyser.result.fit.cutoff_hz == pytest.approx(300, rel=0.01)
