"""Tests of the window with no sound card, at a sensor's sample rate."""

import contextlib

import pytest
import soundfile

from lowcut.app.audio.devices.listing import NO_OUTPUT
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.notices import Level
from lowcut.app.state.source import SOURCE_LABELS, Source
from lowcut.app.state.store import COEFFICIENTS
from lowcut.app.state.view import PANEL
from support.acoustics import noise
from support.engines import let_run, started
from support.window import Driver


@pytest.mark.parametrize("rate", [2, 250])
def test_every_source_and_panel_works_at_a_sensors_rate(application, rate, tmp_path):
    soundfile.write("ecg.wav", noise(1000), 100)
    with contextlib.closing(started(Request(output=NO_OUTPUT, sample_rate=rate))) as engine:
        with Driver(application, engine) as ui:
            assert (ui.store.sample_rate, ui["source"].kind, ui.notice_text()) == (rate, "pink", "")
            assert 0.2 < ui.values.axis.position_of(ui["cutoff"]) < 0.8
            ui.type_into(ui.window.filter_strip.alpha, "0.995")
            assert ui["cutoff"] == pytest.approx(0.19944187 * rate / 250)
            ui.type_into(ui.window.filter_strip.cutoff, "0.5pi")
            assert ui.store[COEFFICIENTS].alpha == 0 and ui.window.filter_strip.alpha.text() == "α = 0.000000"
            ui.set(measure=True, match_level=True, listen=True, cutoff=1e-7)
            for kind, panel in zip([*SOURCE_LABELS] * 2, PANEL.options, strict=False):
                engine.choose_source(kind)
                ui.set(panel=panel)
                ui.idle()
                ui.window.grab()
            ui.set(source=Source("file", path=tmp_path / "ecg.wav"))
            let_run(engine, 0.5, ui.idle)
            assert [each.text for each in engine.notices.active() if each.level is Level.PROBLEM] == []
        assert not engine.status.opened.pair.devices and engine.connection._remembered_audio["output"] is None
