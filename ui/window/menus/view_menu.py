"""The View menu."""

from PyQt6.QtWidgets import QMenu

from ....app.state.view import (
    ANALOG,
    AXIS,
    FAMILY,
    FREEZE,
    MAGNIFY,
    MEASURE,
    OTHER_ROOT,
    PANEL,
    PEAK_HOLD,
    SAMPLES,
    THEME,
)
from ..charts.navigation import FACTOR_PER_KEY, PAN_PER_KEY, Navigation
from ..charts.spectrum_plot import SpectrumPlot
from ..state.presentation import Presentation
from ..state.values import WindowValues
from ..strips.notice_area import NoticeArea
from ..widgets.menu_entries import (
    FOR_TEACHING,
    add_action,
    add_check,
    add_choice,
    add_heading,
    add_switch,
    set_keys,
    submenu,
)


def fill_view_menu(
    menu: QMenu, values: WindowValues, plot: SpectrumPlot, notices: NoticeArea, presentation: Presentation
) -> None:
    """Add the View menu's entries to `menu`: first the everyday ones, and then those for teaching."""
    add_switch(menu, values, PEAK_HOLD, "P")
    add_switch(menu, values, FREEZE, "F")
    _fill_zoom_menu(submenu(menu, "Zoom and pan"), plot.navigation)
    readout = submenu(menu, "Readout")
    add_action(readout, "Move the readout up", lambda: plot.readout.step(1), "Ctrl+Right", repeats=True)
    add_action(readout, "Move the readout down", lambda: plot.readout.step(-1), "Ctrl+Left", repeats=True)
    add_action(readout, "Hide the readout", lambda: plot.readout.point_at(None), "Ctrl+Down")
    set_keys(add_action(menu, "Dismiss the notices", notices.dismiss_all, "Del"), ["Del", "Backspace"])
    add_choice(menu, values, THEME)
    add_heading(menu, FOR_TEACHING)
    add_choice(menu, values, PANEL, next_key="V")
    add_choice(menu, values, AXIS, next_key="X")
    add_switch(menu, values, MEASURE, "M")
    add_switch(menu, values, MAGNIFY, "Z")
    for switch in (FAMILY, ANALOG, OTHER_ROOT):
        add_switch(menu, values, switch)
    add_choice(menu, values, SAMPLES)
    presenting = add_check(menu, "Presentation mode", lambda: presentation.is_on, presentation.toggle, "F11")
    set_keys(presenting, ["F11", "Ctrl+Meta+F"])  # macOS reserves F11, and uses ⌃⌘F for full screen.


def _fill_zoom_menu(menu: QMenu, navigation: Navigation) -> None:
    closer, further = FACTOR_PER_KEY, 1 / FACTOR_PER_KEY
    for text, factors, keys in (
        ("Zoom in", (closer, closer), ["+", "=", "Ctrl++", "Ctrl+="]),
        ("Zoom out", (further, further), ["-", "Ctrl+-"]),
        ("Zoom in on the frequency", (closer, 1), ["W"]),
        ("Zoom out on the frequency", (further, 1), ["Shift+W"]),
        ("Zoom in on the level", (1, closer), ["E"]),
        ("Zoom out on the level", (1, further), ["Shift+E"]),
    ):
        set_keys(add_action(menu, text, lambda by=factors: navigation.step(*by), keys[0], repeats=True), keys)
    menu.addSeparator()
    step = PAN_PER_KEY
    for arrow, shares in {"Left": (-step, 0), "Right": (step, 0), "Up": (0, step), "Down": (0, -step)}.items():
        add_action(menu, f"Pan {arrow.lower()}", lambda by=shares: navigation.pan(*by), f"Alt+{arrow}", repeats=True)
    menu.addSeparator()
    set_keys(add_action(menu, "Reset the zoom", navigation.reset, "0"), ["0", "Ctrl+0"])
