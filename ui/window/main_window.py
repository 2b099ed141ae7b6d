"""Assembles the window from its parts."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QFrame, QMainWindow, QMenuBar, QWidget

from ...app.notices import Notice, Offer
from ...app.state.declarations import PLAY, SOURCE
from ...app.state.view import HeldBack
from ...assets import FOLDER
from .announcer import Announcer
from .charts.chart import FOOTER_PX
from .charts.cutoff_slider import CutoffSlider
from .charts.meters import MeterPanel
from .charts.side_panel import SidePanel
from .charts.spectrum_plot import SpectrumPlot
from .dialogs.file_prompts import show_folder_of
from .dialogs.prompts import confirm
from .dialogs.saving import Saving
from .drops import Drops
from .focus import FocusHome, order_tabs
from .latin_keys import LatinKeys
from .menus.audio_menu import fill_audio_menu
from .menus.file_menu import fill_file_menu
from .menus.filter_menu import fill_filter_menu, fill_preset_menu
from .menus.help_menu import fill_help_menu
from .menus.lessons_menu import fill_lessons_menu
from .menus.view_menu import fill_view_menu
from .state.context import Context
from .state.frame_clock import FrameClock
from .state.presentation import SMALLEST_SIZE, USUAL_SIZE, Presentation, scale_that_fits
from .strips.device_strip import DeviceStrip
from .strips.filter_buttons import PresenterControls
from .strips.filter_strip import FilterStrip
from .strips.lesson_strip import LessonStrip
from .strips.notice_area import NoticeArea
from .strips.preset_strip import PresetStrip
from .strips.readouts import Readouts
from .strips.replay_strip import ReplayStrip
from .strips.status_strip import StatusStrip
from .strips.transport_strip import TransportStrip
from .widgets.curtain import SIGN, Curtain
from .widgets.layout import column, row
from .widgets.menu_entries import submenu


class MainWindow(QMainWindow):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.setWindowTitle("lowcut")
        self.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
        self.resize(USUAL_SIZE * max(1, scale_that_fits(self)))
        self.setMinimumSize(SMALLEST_SIZE)  # or text that has not been laid out yet would enlarge the window
        self._menu_bar = QMenuBar()
        self._menu_bar.setNativeMenuBar(False)  # macOS would move it off the window, and lose the preset strip
        self.preset_strip = PresetStrip(self, context)
        self._top = QFrame()  # screen readers would not find the strip as the menu bar's corner widget
        self._top.setObjectName("top")
        self._top.setLayout(top := row(column(None, self._menu_bar, None, spacing=0), self.preset_strip, spacing=0))
        top.setStretch(0, 1)
        self.setMenuWidget(self._top)

        self.device_strip = DeviceStrip(context)
        self.saving = Saving(self, context)
        self.transport = TransportStrip(context, self.saving)
        self.replay_strip = ReplayStrip(context)
        self.lesson = LessonStrip(context)
        self.plot = SpectrumPlot(context)
        self.meters = MeterPanel(context, self.plot)
        self.slider = CutoffSlider(context, self.plot)
        self.panel = SidePanel(context)
        self.presenter_controls = PresenterControls(context, self._menu_bar)
        self.filter_strip = FilterStrip(context, beside=self.presenter_controls)
        self.status = StatusStrip(context)
        self.presentation = Presentation(self, context)

        Curtain(context, self.plot, HeldBack.PICTURE, SIGN, uncovered_px=FOOTER_PX - 3)  # the slider needs its scale
        Curtain(context, self.meters, HeldBack.PICTURE)
        Curtain(context, self.panel, HeldBack.PANEL, SIGN)
        Curtain(context, self.slider, HeldBack.CUTOFF)

        middle = row(spacing=0)
        middle.addLayout(column(row(self.plot, self.meters, spacing=0), self.slider, spacing=0), 11)
        middle.addWidget(self.panel, 10)
        above = self.device_strip, self.transport, self.replay_strip, self.lesson
        layout = column(*above, middle, self.filter_strip, self.status, spacing=0)
        layout.setStretch(len(above), 1)
        centre = QWidget()
        centre.setLayout(layout)
        self.setCentralWidget(centre)
        self.notices = NoticeArea(context, self.plot, centre, self._offered_actions())
        context.confirm = lambda question: confirm(self, question)
        self.readouts = Readouts(
            context, self.plot, self.meters, self.panel, self.filter_strip, self.lesson, self.status
        )
        self._announcer: Announcer | None = None
        context.reader.switched.connect(self._follow_screen_reader)
        self._build_menus()
        Drops(self, context, self.preset_strip.presets, self.saving)
        FrameClock(context, self)
        LatinKeys(self)
        self.panel.opened.connect(self._order_tabs)
        self._order_tabs()
        FocusHome(self, context, self.slider, self.plot)
        context.look.follow(self._make_space_for_presenting)

    def menuBar(self) -> QMenuBar:
        return self._menu_bar

    def closeEvent(self, a0: Any) -> None:
        a0.setAccepted(self.preset_strip.recording.may_quit() and self.saving.may_quit())

    def keyPressEvent(self, a0: Any) -> None:
        """Space is no shortcut, so that it still works whichever button has the focus."""
        if a0.key() == Qt.Key.Key_Space and not a0.isAutoRepeat() and self.context.store[SOURCE].kind == "file":
            self.context.toggle(PLAY)
        else:
            super().keyPressEvent(a0)

    def _make_space_for_presenting(self) -> None:
        is_presenting = self.context.look.is_presenting
        self._top.setMaximumHeight(0 if is_presenting else QWIDGETSIZE_MAX)  # hidden, the menus lose their Alt keys
        for strip in (self.preset_strip, self.device_strip, self.status):
            strip.setHidden(is_presenting)

    def _follow_screen_reader(self) -> None:
        self.readouts.make_reachable(self.context.reader.is_on)
        self._order_tabs()
        self._announcer = self._announcer or Announcer(self, self.context, self.readouts)

    def _offered_actions(self) -> dict[Offer, Callable[[Notice], Any]]:
        context, recording = self.context, self.preset_strip.recording
        return {
            Offer.REPLAY: lambda _: context.choose_source("replay"),
            Offer.ACCEPT: lambda _: context.engine.suggester.accept(),
            Offer.PLAY_TAKE: lambda _: recording.play_last(),
            Offer.SHOW_FOLDER: lambda notice: notice.file and show_folder_of(notice.file),
            Offer.MONO_TAKES: lambda _: recording.set_mono(True),
        }

    def _build_menus(self) -> None:
        bar, context = self._menu_bar, self.context
        recording = self.preset_strip.recording
        fill_file_menu(submenu(bar, "&File"), self, context, recording, self.saving, self.plot, self.panel)
        fill_filter_menu(submenu(bar, "F&ilter"), context, self.filter_strip.cutoff)
        fill_preset_menu(submenu(bar, "&Presets"), context, self.preset_strip.presets)
        fill_audio_menu(submenu(bar, "&Audio"), self, context)
        fill_view_menu(submenu(bar, "&View"), context, self.plot, self.notices, self.presentation)
        fill_lessons_menu(submenu(bar, "&Lessons"), self, context, self.lesson.question)
        fill_help_menu(submenu(bar, "&Help"), self, context, self.readouts)

    def _order_tabs(self) -> None:
        above = self.preset_strip, self.device_strip, self.transport, self.lesson
        order_tabs([*above, self.plot, self.meters, self.slider, self.panel, self.filter_strip, self.status])
