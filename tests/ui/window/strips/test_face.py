"""Tests of the controls on the first screen, the notices, and the lesson strip."""

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QUrl
from PyQt6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QToolButton

from lowcut.app.notices import Level
from lowcut.app.storage.presets import Presets
from lowcut.ui.window.dialogs.manual import ManualDialog
from lowcut.ui.window.strips import notice_area
from support.command import lowcut_here
from support.reading import ink, rgb


def test_the_method_is_shown_only_for_an_approximation(user):
    ui, strip = user.ui, user.ui.window.filter_strip
    user.type_cutoff("E2")
    assert strip.note.text() == "E2" and not strip.method.isVisible()
    user.click(strip.slope)
    user.press(*["Down"] * 5, "Return")
    user.click(strip.high_cut.findChild(QToolButton))
    user.press("Down", "Down", "Return")
    assert (ui["order"], ui["high_cut"]) == (6, 16000)
    user.focus()
    ui.choose("Filter", "Method", "Exponential")
    assert strip.method.isVisible() and "now 6 dB an octave, not 36" in ui.notice_text()
    user.press("s")
    assert not strip.method.isVisible() and "method is now exact" in ui.notice_text()
    user.press("ctrl+z")
    assert ui.notice_text() == ""


@pytest.mark.parametrize("cutoff", ["15k", "23.99k", 1e-8])
def test_alpha_fits_its_field(ui, cutoff):
    ui.set(cutoff=cutoff)
    ui.idle()
    field = ui.window.filter_strip.alpha
    assert field.fontMetrics().horizontalAdvance(field.text()) <= field.width() - 8  # The rest is margin.


def test_everything_fits_the_smallest_window(ui):
    ui.set(source="sine:440", method="exponential", measure=True, panel="poles")
    ui.idle()
    hint = ui.window.layout().minimumSize()
    assert hint.width() <= 900 and hint.height() <= 480


@pytest.mark.parametrize("panel", ["none", "poles"])
def test_a_notice_does_not_move_the_plot_or_cover_the_marker(ui, panel):
    plot = ui.window.plot
    ui.window.resize(900, 560)
    ui.set(panel=panel)
    ui.clear_notices()
    ui.wait(lambda: ui.window.width() == 900 and not ui.notice_text())
    before = plot.geometry(), plot.area
    ui.engine.notices.post("answer", "A remedy that takes many words to give. " * 4, Level.PROBLEM)
    assert ui.notice_text() and (plot.geometry(), plot.area) == before
    for keys in ([], ["E"] * 6, *[["Alt+Up"]] * 8):
        ui.press(*keys)
        ui.engine.notices.post("answer", "A remedy that takes many words to give. " * 4, Level.PROBLEM)
        assert ui.notice_text()
        (card,) = ui.window.notices.cards
        covered = card.rect().translated(plot.mapFromGlobal(card.mapToGlobal(QPoint())))
        assert plot.area.toRect().contains(covered) and not covered.intersects(plot.theory.marker.bounds.toRect())
    # A key may add a symbol from another font to a label, which can move the plot by a pixel.
    assert plot.geometry().getRect() == pytest.approx(before[0].getRect(), abs=1)


def test_information_notices_disappear_by_themselves(user, monkeypatch):
    monkeypatch.setattr(notice_area, "SHORTEST_STAY_S", 0.3)
    ui = user.ui
    ui.engine.notices.post("one", "Done.")
    ui.engine.notices.post("two", "Lost.", Level.PROBLEM)
    assert ui.notice_text() == "Lost. Done."
    ui.wait(lambda: ui.notice_text() == "Lost.")
    user.press("Delete")
    assert ui.notice_text() == ""


def test_the_preset_box_follows_undo_and_redo(ui, monkeypatch):
    box = ui.window.preset_strip.preset
    ui.set(cutoff=1234)
    ui.choose("Presets", "Load", "Voice")
    ui.press("Right")
    labels = [box.currentText()]
    for key in ("Ctrl+Z", "Ctrl+Z", "Ctrl+Y", "Ctrl+Y"):
        ui.press(key)
        labels.append(box.currentText())
    assert labels == ["Voice *", "Voice", "", "Voice", "Voice *"]
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("Mine", True))
    box.activated.emit(box.findText("Save a preset…"))
    assert box.currentText() == "Mine" and Presets().own()[0].name == "Mine"
    ui.press("Ctrl+Z")
    assert (ui["cutoff"], box.currentText()) == (80, "Voice")


def test_about_shows_the_version(ui):
    ui.choose("Help", "About")
    assert ui.window.findChild(QMessageBox).text() == lowcut_here("--version").stdout.strip()


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_the_file_dialogs_arrow_is_visible(user, theme):
    user.ui.set(theme=theme)
    dialog = QFileDialog(user.ui.window)
    dialog.show()

    def check():
        contrast = ink(
            user.look_at(dialog.findChild(QToolButton, "toParentButton")), rgb(user.ui.theme.colour("window"))
        )
        assert 15 < np.count_nonzero(contrast > 80) < 150

    user.sees(check)


def test_a_presenters_remote_steps_through_the_lessons(user):
    ui, strip = user.ui, user.ui.window.lesson
    user.press("alt+l", "1")
    assert "Press L" in strip.text.text()
    user.press("l")
    assert "Press L" not in strip.text.text()
    user.press("Next", "Next", "Prior")
    assert "step 2 of 5" in strip.title.text() and ui["cutoff"] == 300 and not strip.restore.isVisible()
    user.press("shift+Prior")
    assert "cutoff at 600\u00a0Hz" in strip.text.text()
    user.click(strip.restore)
    assert "cutoff at 300\u00a0Hz" in strip.text.text()
    user.press(*["Next"] * 5)
    assert strip.next.text() == "Next lesson: Why −3 dB"
    user.press("Next")
    assert strip.title.text() == "Why −3 dB · step 1 of 6"
    user.press("ctrl+l", "Prior")
    assert ui["cutoff"] == 600 and strip.isHidden()


def test_teaching_entries_are_grouped_after_everyday_ones(ui):
    source = ui.window.device_strip.source
    lists = [[source.itemText(index) for index in range(source.count())]]
    lists += [[action.text() for action in ui.entries(*path)] for path in (["Audio", "Source"], ["View"])]
    for entries, everyday, teaching in zip(
        lists, ("Open a file…", "Replay", "Freeze"), ("Sine", "Sweep", "Panel"), strict=True
    ):
        assert entries.index(everyday) < entries.index("For teaching") < entries.index(teaching)
    assert not source.model().item(source.findText("For teaching")).isEnabled()


def test_an_approximation_is_not_called_the_theory(ui):
    ui.set(method="bilinear")
    assert list(ui.window.plot.legend())[2:] == ["Approximate", "Exact"]


def test_help_opens_the_manual_with_working_links(ui):
    ui.choose("Help", "Open the manual")
    pages = ui.window.findChild(ManualDialog).pages
    assert pages.toPlainText().startswith("The lowcut manual")
    pages.setSource(QUrl("devices.md#settings"))
    assert pages.textCursor().block().text() == "Settings" and pages.verticalScrollBar().value() > 0
