"""The View menu."""

from PyQt6.QtWidgets import QMenu

from ....app.parameters.display import ANALOG, AXIS, FAMILY, FREEZE, MAGNIFY, MEASURE, PANEL, PEAK_HOLD, THEME
from ..plot.spectrum_plot import SpectrumPlot
from ..state.context import Context
from ..state.presentation import Presentation
from ..widgets.menu_entries import add_action, add_check, add_choice, add_switch, submenu


def fill_view_menu(menu: QMenu, context: Context, plot: SpectrumPlot, presentation: Presentation) -> None:
    add_choice(menu, context, PANEL, next_key="V")
    add_choice(menu, context, AXIS, next_key="X")
    menu.addSeparator()
    for switch, key in ((MEASURE, "M"), (MAGNIFY, "Z"), (FAMILY, ""), (ANALOG, ""), (PEAK_HOLD, "P"), (FREEZE, "F")):
        add_switch(menu, context, switch, key)
    readout = submenu(menu, "Readout")
    add_action(readout, "Move the readout up", lambda: plot.readout.step(1), "Ctrl+Right", repeats=True)
    add_action(readout, "Move the readout down", lambda: plot.readout.step(-1), "Ctrl+Left", repeats=True)
    add_action(readout, "Hide the readout", lambda: plot.readout.point_at(None), "Ctrl+Down")
    menu.addSeparator()
    add_choice(menu, context, THEME)
    add_check(menu, "Presentation mode", lambda: presentation.is_on, presentation.toggle, "F11")
