"""Assembles the window from its parts."""

from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QMainWindow, QWidget

from ...assets import FOLDER
from .drops import Drops
from .menus.menu_bar import build_menus
from .plot.cutoff_slider import CutoffSlider
from .plot.meters import MeterPanel
from .plot.spectrum_plot import SpectrumPlot
from .state.context import Context
from .state.frame_clock import Pulse
from .state.presentation import SMALLEST_WINDOW, Presentation
from .strips.device_strip import TopBar
from .strips.filter_strip import Deck
from .strips.lesson_strip import LessonStrip
from .strips.preset_strip import Header
from .strips.status_strip import StatusBar
from .strips.transport_strip import Transport
from .tab_order import order_tabs
from .views.side_panel import SidePanel
from .widgets.controls import column, row


class MainWindow(QMainWindow):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.setWindowTitle("lowcut")
        self.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
        self.setMinimumSize(*SMALLEST_WINDOW)
        self.resize(1120, 680)

        self.header = Header(self, context)
        self.top_bar = TopBar(context)
        self.transport = Transport(context)
        self.lesson = LessonStrip(context)
        self.plot = SpectrumPlot(context)
        self.meters = MeterPanel(context, self.plot)
        self.slider = CutoffSlider(context, self.plot)
        self.panel = SidePanel(context)
        self.deck = Deck(context)
        self.status = StatusBar(context)
        self.presentation = Presentation(self, context)

        middle = row(spacing=0)
        middle.addLayout(column(row(self.plot, self.meters, spacing=0), self.slider, spacing=0), 11)
        middle.addWidget(self.panel, 10)
        layout = column(self.top_bar, self.transport, self.lesson, middle, self.deck, self.status, spacing=0)
        layout.setStretch(3, 1)
        centre = QWidget()
        centre.setLayout(layout)
        self.setCentralWidget(centre)
        build_menus(self, context)
        Drops(self, context, self.header.presets, self.lesson)
        Pulse(context, self)
        self.panel.opened.connect(self._order_tabs)
        self._order_tabs()
        self.slider.setFocus()

    def _order_tabs(self) -> None:
        order_tabs([self.header, self.top_bar, self.transport, self.lesson, self.slider, self.panel, self.deck])
