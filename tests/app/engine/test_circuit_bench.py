"""The measurement of a circuit, on the real callback with no sound card."""

from types import SimpleNamespace

import pytest

from lowcut.app.devices.stream_plans import Format, Pair
from lowcut.app.engine.bench import Bench
from support.circuits import first_order, recording
from support.rig import Rig


def opened(rate, name="card"):
    return SimpleNamespace(pair=Pair(SimpleNamespace(full_name=name), None), format=Format(rate, 2, 2))


def measured(rate):
    rig, x = Rig(rate, inputs=2, source="circuit", listen=True), recording(first_order(300), rate, seconds=6)
    bench = Bench(rig.shared, rig.store, rig.notices)
    bench.on_new_stream(opened(rate))
    bench.tick()
    for start in range(0, len(x), rate):
        rig.run(x[start : start + rate])
        bench.tick()
        if bench._worker:
            bench._worker.join()
    return rig, bench


def test_a_stopped_measurement_outlasts_a_reopened_stream_but_not_another_card():
    rig, bench = measured(48000)
    rig.set(listen=False)
    bench.on_new_stream(opened(48000))
    bench.tick()
    assert bench.is_full and bench.verdict.fit.cutoff_hz == pytest.approx(300, rel=0.01)
    bench.on_new_stream(opened(48000, "another"))
    assert bench.verdict is None


def test_it_finishes_at_a_rate_where_the_ring_is_short():
    _, bench = measured(384000)
    assert bench.is_full and bench.verdict.fit.cutoff_hz == pytest.approx(300, rel=0.01)
