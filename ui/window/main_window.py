"""Assembles the window from its parts."""

from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QMainWindow, QWidget

from ...assets import FOLDER
from .context import Context
from .cutoff_slider import CutoffSlider
from .deck import Deck
from .drops import Drops
from .header import Header
from .lesson_strip import LessonStrip
from .menus import build_menus
from .meters import MeterPanel
from .presentation import SMALLEST_WINDOW, Presentation
from .pulse import Pulse
from .side_panel import SidePanel
from .spectrum_plot import SpectrumPlot
from .status_bar import StatusBar
from .tab_order import order_tabs
from .top_bar import TopBar
from .transport import Transport
from .widgets import column, row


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
