"""Tests of the window at other rates than the sound card's: a sensor's, a lesson's, and ω/π."""

import contextlib
import re

import pytest
import soundfile
from PyQt6.QtWidgets import QFileDialog
from scipy import signal

from lowcut.app.audio.devices.listing import NO_OUTPUT
from lowcut.app.audio.devices.stream_plans import Request
from lowcut.app.notices import Level
from lowcut.app.state.source import SOURCE_LABELS, Source
from lowcut.app.state.store import COEFFICIENTS
from lowcut.app.state.view import PANEL
from lowcut.app.teaching.lesson_files import load_lesson, parse_lesson
from support.acoustics import noise
from support.command import ROOT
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
            assert ui.analysis.analyser.input_db.max() < -120  # A half-filled FFT window would show a false shape.
        assert not engine.status.opened.pair.devices and engine.connection._choices.saved.output is None


@pytest.mark.parametrize("desktop", ["pulse"], indirect=True)
def test_a_lesson_step_runs_at_its_own_rate_and_the_users_rate_comes_back(application, desktop, start_engine):
    def runs_at(rate, has_device):
        opened = engine.status.opened
        return opened.format.sample_rate == ui.store.sample_rate == rate and bool(opened.pair.devices) == has_device

    with Driver(application, engine := start_engine(Request(latency_ms=40))) as ui:
        ui.lessons.start(load_lesson(ROOT / "tests/formats/lesson-3.toml"))
        ui.wait(lambda: runs_at(8000, has_device=True) and "runs at 8 kHz" in ui.notice_text())
        assert ui.store[COEFFICIENTS].alpha == pytest.approx(0.5) and "<sup>jω</sup>" in ui.window.lesson.text.text()
        ui.press("L", "N", "N")
        ui.wait(lambda: runs_at(250, has_device=False) and "silent" in ui.notice_text())
        assert ui["cutoff"] == 31.25
        ui.lessons.start(parse_lesson('version = 3\ntitle = "T"\n[[step]]\ntext = "A"\nsource = "mic"'))
        ui.wait(lambda: runs_at(48000, has_device=True))
        assert ui["source"].kind == "mic"
        ui.lessons.start(parse_lesson('version = 3\ntitle = "T"\n[[step]]\ntext = "A"\nrate = 1000'))
        ui.wait(lambda: runs_at(1000, has_device=False))
        ui.press("L", "Ctrl+L")
        ui.wait(lambda: runs_at(48000, has_device=True))
        assert (ui["cutoff"], ui["listen"], engine.connection.chosen.sample_rate) == (300, False, None)


def test_the_family_of_curves_exports_with_its_alphas(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "family.svg"), ""))
    ui.choose("File", "Export", "Family")
    texts = re.findall(r">([^<>]+)</text>", (tmp_path / "family.svg").read_text("utf-8"))
    # A character that the font lacks, such as α, is written as a text of its own.
    alphas = [float(text.replace("−", "-")) for text in re.findall(r"α *= *(−?0\.\d{3})", "".join(texts))]
    assert alphas == pytest.approx([-signal.butter(1, n / 10, "highpass")[1][1] for n in range(1, 10)], abs=5e-4)
    assert "ω/π" in "".join(texts) and not re.search("dBFS|Input|Hz", " ".join(texts))
