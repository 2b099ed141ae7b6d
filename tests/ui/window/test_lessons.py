"""Tests of the lessons' questions, with real keys and clicks. They check what the X server shows."""

import threading
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QFileDialog

from lowcut.app.teaching.lesson_files import built_in_lessons, parse_lesson
from lowcut.app.teaching.questions import Task
from support.acoustics import db
from support.circuits import rc_response
from support.engines import notices

COLOURS = ("theory", "output", "input", "plot")


def test_a_question_hides_the_plot_until_answered_correctly(user):
    ui, box = user.ui, user.ui.window.lesson.question

    def is_blank(part):
        pixels = user.look_at(part)[:-25]
        return not any((pixels == ui.theme.colour(name).getRgb()[:3]).all(axis=2).any() for name in COLOURS)

    user.press("alt+l", "1", "Next", "Next")
    user.sees(lambda: np.testing.assert_(is_blank(ui.window.plot) and is_blank(ui.window.meters)))
    for entry in (("Export", "Spectra"), ("Export", "Plot as PNG"), ("Copy as code", "Python")):
        ui.choose("File", *entry)
        assert "give the answer away" in ui.notice_text()
    user.press("q", "3", "2", "Return")
    ui.wait(lambda: "Check the sign" in box.verdict.text())
    user.press("3", "1", "Return")  # A second try does not need Q, and pressing Q anyway does no harm.
    ui.wait(lambda: "it is not 31" in box.verdict.text())
    user.press("q", "minus", "3", "2", "Return")
    ui.wait(lambda: box.verdict.text().startswith("Right. It is −32.1"))
    assert user.sees(lambda: user.read(ui.window.plot).y) and not is_blank(ui.window.plot)


def test_nothing_on_the_screen_depends_on_the_hidden_cutoff(user):
    ui, pictures, drawn = user.ui, [], set()
    ui.set(source="demo")
    user.press("alt+l", "9")
    for _ in range(2):
        ui.set(measure=True, match_level=True)
        user.press("ctrl+Right")
        ui.wait(lambda: ui.analysis.estimate.cutoff_hz == pytest.approx(ui["hidden"].cutoff_hz, rel=0.1))
        ui.idle()
        pictures.append(user.look_at(ui.window).copy())
        drawn.add(ui["hidden"].cutoff_hz)
        user.press("ctrl+r")
    assert np.argwhere((pictures[0] != pictures[1]).any(axis=2)).tolist() == []
    assert len(drawn) == 2 and ui["source"].kind == "demo"
    user.press("t")
    assert not ui["hidden"].is_heard
    user.click(ui.window.lesson.question.sides[True])
    assert ui["hidden"].is_heard
    user.type_cutoff(f"{1.1 * ui['hidden'].cutoff_hz:.0f}")
    user.press("q")
    ui.wait(
        lambda: (
            ui.window.lesson.question.verdict.text().startswith("Right") and ui.window.plot.theory.hidden.isVisible()
        )
    )


def test_the_hidden_filter_is_never_recorded(ui, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("take.wav", ""))
    ui.choose("Lessons", "9")
    ui.press("R", "T")
    assert not ui["hidden"].is_heard and "Stop recording" in ui.notice_text()
    ui.press("Ctrl+R")
    assert not ui["hidden"].is_heard
    ui.press("R")
    ui.wait(lambda: not ui.engine.recorder.is_on)


def test_the_circuit_lesson_is_simulated_without_hardware(user):
    ui, built = user.ui, rc_response(470 * 1.02, 0.94e-6, 10_000)

    def check():
        picture = user.read(ui.window.plot)
        ys, xs = np.array(picture.marks("measured")).reshape(-1, 2).T
        errors_px = (ys - picture.y.place(db(built(picture.x.value(xs)))))[ys < picture.bottom - 4]
        assert len(errors_px) > 12 and np.abs(errors_px).max() < 3

    user.press("alt+l", "7", "3", "Next", "Next")
    user.sees(check)
    assert "Simulated circuit" in ui.window.plot.legend() and "Simulated, not" in ui.window.panel.view.finding.text()
    user.press("shift+u")
    assert ui["cutoff"] == pytest.approx((1 / 479.4 + 1e-4) / (2 * np.pi * 0.94e-6), rel=0.003)
    user.press("ctrl+u")
    assert ui["source"].kind == "circuit" and ui.engine.circuit_analyser.result is None


def test_the_menu_saves_a_handout(ui, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("homework", ""))
    ui.choose("Lessons", "Handout with answers", "9")
    ui.wait(lambda: notices(ui.engine)["handout"].startswith("Saved"))
    assert Path("homework.pdf").read_bytes().startswith(b"%PDF")


def test_escape_mutes_while_a_lesson_is_still_being_checked(ui, monkeypatch):
    is_solving, may_finish, solve = threading.Event(), threading.Event(), Task.solution

    def solve_slowly(*arguments):
        assert threading.current_thread() is not threading.main_thread()
        is_solving.set()
        may_finish.wait(30)
        return solve(*arguments)

    monkeypatch.setattr(Task, "solution", solve_slowly)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(built_in_lessons()[1].path), ""))
    ui.set(listen=True)
    next(action for action in ui.entries("Lessons") if action.text().startswith("Open")).trigger()
    assert is_solving.wait(30)
    QTest.keySequence(ui.window.windowHandle(), "Esc")
    ui.wait(lambda: not ui["listen"] and "Checking the questions" in ui.notice_text())
    may_finish.set()
    assert ui.wait(lambda: ui.lessons.lesson).title == "Why −3 dB" and "Checking" not in ui.notice_text()


def test_a_screen_reader_is_given_the_whole_question(ui):
    question = '[step.question]\nkind = "number"\ntext = "What is b_0?"\nanswer = 0.75\nwithin = 0.001'
    ui.lessons.start(parse_lesson(f'version = 3\ntitle = "T"\n[[step]]\ntext = "A"\nalpha = 0.5\n{question}'))
    spoken = ui.window.readouts.lesson()
    ui.lessons.leave()
    assert "Given: sample rate 48 kHz, α = 0.5" in spoken
