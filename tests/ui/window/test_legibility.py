"""Tests of the system's font and theme, and of WCAG contrast, including for colour-blind users."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QPushButton

from lowcut.ui.window.state.theme import THEMES
from support.command import running
from support.reading import runs
from support.servers import Screen
from support.waiting import wait_until

# These matrices simulate full colour blindness in linear RGB, from Machado, Oliveira and Fernandes (2009).
EYES = {
    "usual": np.eye(3),
    "protanopia": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deuteranopia": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.01182, 0.04294, 0.968881]],
    "tritanopia": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.3039]],
}


def luminance(pixels, eye="usual"):
    shares = np.asarray(pixels) / 255
    linear = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    return np.clip(linear @ np.transpose(EYES[eye]), 0, 1) @ [0.2126, 0.7152, 0.0722]


def contrast(one, other, eye="usual"):
    ratio = (luminance(one, eye) + 0.05) / (luminance(other, eye) + 0.05)
    return np.maximum(ratio, 1 / ratio)


@pytest.mark.parametrize("eye", EYES)
@pytest.mark.parametrize("theme", ["dark", "light"])
def test_the_curve_colours_have_enough_contrast(theme, eye):
    colours = {
        name: list(bytes.fromhex(code[1:])) for name, code in json.loads((THEMES / f"{theme}.json").read_text()).items()
    }
    pairs = [("input", "output"), *((name, "plot") for name in ("input", "output", "theory", "measured"))]
    assert [pair for pair in pairs if contrast(*map(colours.get, pair), eye) < (3 if eye == "usual" else 2.8)] == []


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_the_focus_has_3_to_1_contrast_on_every_control(user, theme):
    ui, window = user.ui, user.ui.window
    ui.set(theme=theme, bypass=True, match_level=True)
    buttons = window.filter_strip.buttons
    checked = buttons.bypass, buttons.match_level, window.preset_strip.sides["A"]
    for control in (*checked, buttons.suggest, window.filter_strip.slope, window.device_strip.volume, window.slider):
        window.device_strip.source.setFocus()
        before = user.sees(lambda control=control: user.look_at(control).copy())
        control.setFocus(Qt.FocusReason.TabFocusReason)

        def check(control=control, before=before):
            stands_out = contrast(user.look_at(control), before) >= 3
            # On a checked button, the focus must show inside the border, against the button's own colour.
            if control in checked:
                stands_out = stands_out[3:-3, 3:-3]
            assert np.count_nonzero(stands_out) > 2 * control.height()

        user.sees(check)


@pytest.mark.slow
@pytest.mark.parametrize("size", [(1920, 1080), (1366, 768)])
def test_the_window_follows_a_large_font_and_a_light_theme(size):
    """The test writes KDE's settings file, which Qt reads even when KDE is not running."""
    Path(os.environ["XDG_CONFIG_HOME"]).mkdir()
    settings = "[General]\nfont=DejaVu Sans,20,-1,5,50,0,0,0,0,0\nColorScheme=BreezeLight\n"
    Path(os.environ["XDG_CONFIG_HOME"], "kdeglobals").write_text(settings)
    with Screen(*size) as screen, running(DISPLAY=screen.display, XDG_CURRENT_DESKTOP="KDE", KDE_SESSION_VERSION="5"):
        screen.window()
        wait_until(lambda: screen.pixels().mean() > 150)
        rows, columns = np.nonzero((pixels := screen.pixels()).any(axis=2))
        assert rows.max() < size[1] - 1 and columns.max() < size[0] - 1
        menu_title = pixels[rows.min() :, columns.min() :][:60, :70].max(axis=2) < 140
        top, bottom = runs(menu_title.any(axis=1), 0)[0]
        # This is a capital letter's height, which is 10 pixels at the usual size.
        assert bottom - top >= (19 if size[0] == 1920 else 14)


def test_a_larger_font_cuts_off_no_text(ui):
    usual = ui.application.font()
    (large := ui.application.font()).setPointSize(20)
    try:
        ui.application.setFont(large)
        ui.wait(lambda: ui.theme.scale > (2 if ui.window.screen().size().height() > 1200 else 1))
        ui.idle()
        texts = [part for kind in (QPushButton, QLabel) for part in ui.window.findChildren(kind) if part.isVisible()]
        cut = [
            part.text()
            for part in texts
            if part.fontMetrics().size(0, part.text()).width() > part.width() and not getattr(part, "wordWrap", bool)()
        ]
        assert len(texts) > 20 and not cut and ui.window.screen().geometry().contains(ui.window.geometry())
    finally:
        ui.application.setFont(usual)


def test_screen_reader_features_are_off_without_a_reader(ui):
    ui.clock.refresh.emit()
    ui.press("B", "I")
    assert ui.window._announcer is None and ui.window.plot.focusPolicy() == Qt.FocusPolicy.NoFocus
    assert [action.text() for action in ui.entries("Help") if not action.isVisible()] == ["Read aloud"]


def test_a_linear_axis_is_announced_as_starting_at_0_hz(ui):
    ui.window.responder.reader.switched.emit()
    ui.set(axis="linear")
    assert ui.window._announcer._facts()["view"][1].startswith("Showing 0 Hz to 24 kHz")
