"""Assembles the window from its parts."""

from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QMainWindow, QWidget

from ...assets import FOLDER
from .context import Context
from .cutoff_slider import CutoffSlider
from .deck import Deck
from .menus import build_menus
from .meters import MeterPanel
from .pulse import Pulse
from .spectrum_plot import SpectrumPlot
from .status_bar import StatusBar
from .top_bar import TopBar
from .widgets import column, row


class MainWindow(QMainWindow):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.setWindowTitle("lowcut")
        self.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
        self.setMinimumSize(900, 560)
        self.resize(1120, 680)

        self.top_bar = TopBar(context)
        self.plot = SpectrumPlot(context)
        self.meters = MeterPanel(context, self.plot)
        self.slider = CutoffSlider(context, self.plot)
        self.deck = Deck(context)
        self.status = StatusBar(context)

        layout = column(
            self.top_bar, row(self.plot, self.meters, spacing=0), self.slider, self.deck, self.status, spacing=0
        )
        layout.setStretch(1, 1)
        centre = QWidget()
        centre.setLayout(layout)
        self.setCentralWidget(centre)
        build_menus(self, context)
        Pulse(context, self)
        self.slider.setFocus()
