"""Assembles the window from its parts."""

from collections.abc import Callable, MutableMapping
from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QIcon
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QApplication, QFrame, QMainWindow, QMenuBar, QWidget

from ...app.export.curves_csv import spectrum_csv
from ...app.host.engine import Engine
from ...app.host.reports import listening_line, question_before_quitting
from ...app.live.meters import Meters
from ...app.notices import Notice, Offer
from ...app.state.declarations import METHOD, PLAY, SOURCE
from ...app.state.store import SAMPLE_RATE
from ...app.state.view import ANALOG, COVERED, PANEL, Covered
from ...app.teaching.player import LessonPlayer
from ...assets import FOLDER
from .announcer import Announcer
from .charts.chart import FOOTER_PX
from .charts.cutoff_slider import CutoffSlider
from .charts.meters import MeterPanel
from .charts.side_panel import SidePanel, make_views, needs_plot
from .charts.spectrum_plot import SpectrumPlot
from .dialogs.circuit_actions import CircuitActions
from .dialogs.file_prompts import show_folder_of
from .dialogs.lesson_actions import LessonActions
from .dialogs.midi_links import MidiLinksDialog
from .dialogs.preset_actions import PresetActions
from .dialogs.prompts import TextDialog, confirm
from .dialogs.saving import Saving, SavingDialog
from .dialogs.sound_file_actions import Recording, SourceActions
from .drops import Drops
from .focus import FocusHome, order_tabs
from .latin_keys import LatinKeys
from .menus.audio_menu import fill_audio_menu
from .menus.file_menu import add_exports, fill_file_menu
from .menus.filter_menu import fill_filter_menu, fill_preset_menu
from .menus.help_menu import fill_help_menu
from .menus.lessons_menu import fill_lessons_menu
from .menus.view_menu import fill_view_menu
from .state.frame_clock import FrameClock
from .state.live_analysis import LiveAnalysis
from .state.presentation import SMALLEST_SIZE, USUAL_SIZE, Presentation, scale_that_fits
from .state.responder import Responder
from .state.theme import Theme
from .state.values import LESSON, WindowValues
from .strips.device_strip import DeviceStrip
from .strips.filter_buttons import CompareButtons, PresenterControls
from .strips.filter_strip import FilterStrip
from .strips.first_steps_strip import FirstStepsStrip
from .strips.lesson_strip import LessonStrip
from .strips.notice_area import NoticeArea
from .strips.preset_strip import PresetStrip
from .strips.question_box import QuestionBox
from .strips.readouts import Readouts
from .strips.replay_strip import ReplayStrip
from .strips.status_strip import StatusStrip
from .strips.transport_strip import TransportStrip
from .widgets.controls import Field
from .widgets.cover import SIGN, Cover
from .widgets.layout import column, row
from .widgets.menu_entries import add_action, show_control_menu, submenu


class MainWindow(QMainWindow):
    """The main window. It creates its widgets and menus, and connects them to the audio engine."""

    def __init__(
        self, engine: Engine, lessons: LessonPlayer, theme: Theme, remembered: MutableMapping[str, str]
    ) -> None:
        super().__init__()
        self._engine, self.lessons, self.theme = engine, lessons, theme
        self.setWindowTitle("lowcut")
        self.setWindowIcon(QIcon(str(FOLDER / "icon.svg")))
        self.resize(USUAL_SIZE * max(1, scale_that_fits(self)))
        # Without this, text that has not been laid out yet would enlarge the window.
        self.setMinimumSize(SMALLEST_SIZE)
        self.clock = FrameClock(self)
        self.clock.seen.connect(self._tell_engine_if_seen)
        self.values = WindowValues(engine.store, engine.view, self.clock)
        self.responder = Responder(engine.notices, self.clock, partial(confirm, self))
        self.analysis = LiveAnalysis(
            self.values, engine.shared, engine.measurement, engine.circuit_analyser, lambda: engine.status.is_flowing
        )
        self.clock.frame.connect(self.analysis.analyse)
        self.clock.refresh.connect(self.analysis.measure)
        self._make_actions(remembered)
        lessons.may_change_source = self.sources.may_change_to
        lessons.listeners.append(partial(self.values.announce, LESSON))
        self.values.follow(lessons.follow_rate, SAMPLE_RATE)
        self._make_parts()
        centre = self._lay_out()
        self.notices = NoticeArea(self.clock, self.responder, self.plot, centre, self._offered_actions())
        spoken_parts = self.plot, self.meters, self.panel, self.filter_strip, self.lesson, self.status
        self.readouts = Readouts(self.values, lessons, partial(listening_line, engine), *spoken_parts)
        self._announcer: Announcer | None = None
        self.responder.reader.switched.connect(self._follow_screen_reader)
        self._build_menus()
        Drops(self, self.responder, self.sources, self.saving, self.presets, self._lesson_actions)
        LatinKeys(self)
        self.panel.opened.connect(self._order_tabs)
        self._order_tabs()
        FocusHome(self, self.responder.reader, self.slider, self.plot)
        theme.follow(self._make_space_for_presenting)

    def _make_actions(self, remembered: MutableMapping[str, str]) -> None:
        """Create the objects that carry out the commands of the menus and buttons."""
        engine, values, responder = self._engine, self.values, self.responder
        self.sources = SourceActions(self, responder, engine)
        self.recording = Recording(self, responder, engine, remembered)
        self.presets = PresetActions(self, values, responder)
        make_dialog = partial(SavingDialog, self, self.theme, self.clock, engine.saver)
        self.saving = Saving(self, values, responder, engine.saver, make_dialog, engine.suggester.offer)
        self._circuit_actions = CircuitActions(values, responder, engine.circuit_analyser, self.sources.choose)
        self._lesson_actions = LessonActions(self, values, responder, self.lessons)

    def _make_parts(self) -> None:
        engine, values, theme, clock, responder = self._engine, self.values, self.theme, self.clock, self.responder
        self._menu_bar = QMenuBar()
        # macOS would move the menu bar off the window, and lose the preset strip.
        self._menu_bar.setNativeMenuBar(False)
        self.preset_strip = PresetStrip(values, theme, clock, responder, engine.history, self.presets, self.recording)
        self.device_strip = DeviceStrip(values, theme, clock, responder, engine.connection, self.sources)
        self.transport = TransportStrip(values, theme, clock, responder, engine.player, self.saving)
        self.replay_strip = ReplayStrip(values, theme, clock, engine.replay)
        notified = engine.notices.posted_once
        self.first_steps = FirstStepsStrip(values, theme, clock, engine.suggester, engine.replay, notified)
        self.lesson = LessonStrip(
            values, theme, self.lessons, QuestionBox(values, theme, responder, self._lesson_actions)
        )
        self.plot = SpectrumPlot(values, theme, clock, self.analysis)
        clock.refresh.connect(lambda: self.plot.show_suggestion(engine.suggester.suggestion))
        self.meters = MeterPanel(clock, Meters(engine.shared, lambda: engine.level_watch.clips), self.plot)
        self.slider = CutoffSlider(values, theme, clock, self.plot)
        views = make_views(values, theme, clock, responder, self.analysis, self.lessons, self._circuit_actions)
        self.panel = SidePanel(values, theme, views)
        self.presenter_controls = PresenterControls(values, theme, clock, engine.recorder, self._menu_bar)
        buttons = CompareButtons(values, clock, responder, engine.suggester)
        self.filter_strip = FilterStrip(values, theme, responder, self.analysis, buttons, self.presenter_controls)
        self.status = StatusStrip(clock, engine)
        self.presentation = Presentation(self, values, theme)
        # This cover leaves the frequency scale visible, because the slider needs it.
        Cover(values, theme, self.plot, Covered.PICTURE, SIGN, FOOTER_PX - 3)
        Cover(values, theme, self.meters, Covered.PICTURE)
        Cover(values, theme, self.panel, Covered.PANEL, SIGN)
        Cover(values, theme, self.slider, Covered.CUTOFF)

    def _lay_out(self) -> QWidget:
        """Arrange the window's widgets, and return the central widget."""
        # The preset strip shares a frame with the menu bar. Screen readers would not find it as a corner widget.
        self._top = QFrame()
        self._top.setObjectName("top")
        top = row(column(None, self._menu_bar, None, spacing=0), self.preset_strip, spacing=0)
        self._top.setLayout(top)
        top.setStretch(0, 1)
        self.setMenuWidget(self._top)
        middle = row(spacing=0)
        middle.addLayout(column(row(self.plot, self.meters, spacing=0), self.slider, spacing=0), 11)
        middle.addWidget(self.panel, 10)
        above = self.device_strip, self.transport, self.replay_strip, self.first_steps, self.lesson
        layout = column(*above, middle, self.filter_strip, self.status, spacing=0)
        layout.setStretch(len(above), 1)
        centre = QWidget()
        centre.setLayout(layout)
        self.setCentralWidget(centre)
        self.values.follow(self._share_width, PANEL, LESSON, ANALOG, METHOD, COVERED)
        return centre

    def _share_width(self) -> None:
        """Hide the plot while a lesson shows a derivation, unless the plot has curves to compare with it."""
        is_plot_needed = not self.lessons.lesson or needs_plot(self.values)
        if not is_plot_needed and self.focusWidget() in (self.plot, self.slider):
            self.panel.setFocus()  # Qt would pass the focus to the panel's list, where a stray key changes the view.
        for part in (self.plot, self.meters, self.slider):
            part.setVisible(is_plot_needed)
        if is_plot_needed:
            self.panel.clearFocus()

    def menuBar(self) -> QMenuBar:
        return self._menu_bar

    def closeEvent(self, a0: Any) -> None:
        question = question_before_quitting(self._engine)
        may_end_call = not question or self.responder.confirm(question)
        a0.setAccepted(may_end_call and self.recording.may_quit() and self.saving.may_quit())

    def contextMenuEvent(self, event: Any) -> None:
        if control := self.childAt(event.pos()):
            show_control_menu(control, event.globalPos(), self.values, self.responder, self._engine.midi)

    def keyPressEvent(self, a0: Any) -> None:
        """Play or pause the open file when Space is pressed.

        Space is not a shortcut, so that it can still press a button that has the focus.
        """
        if a0.key() == Qt.Key.Key_Space and not a0.isAutoRepeat() and self.values[SOURCE].kind == "file":
            self.values.toggle(PLAY)
        else:
            super().keyPressEvent(a0)

    def _make_space_for_presenting(self) -> None:
        """Hide the menu bar and the preset, device and status strips in presentation mode, and show them otherwise."""
        is_presenting = self.theme.is_presenting
        # Collapse the menu bar instead of hiding it. Hidden menus would lose their Alt keys.
        self._top.setMaximumHeight(0 if is_presenting else QWIDGETSIZE_MAX)
        for strip in (self.preset_strip, self.device_strip, self.status):
            strip.setHidden(is_presenting)

    def _follow_screen_reader(self) -> None:
        """Update which widgets the Tab key visits, when a screen reader starts or stops.

        The first call also creates the `Announcer`, which speaks changes through the screen reader.
        """
        reader = self.responder.reader
        self.readouts.make_reachable(reader.is_on)
        self._order_tabs()
        self._announcer = self._announcer or Announcer(
            self, self.values, self.theme, self.clock, reader, self._engine, self.lessons, self.readouts
        )

    def _tell_engine_if_seen(self, is_seen: bool) -> None:
        self._engine.loop.post(partial(self._engine.set_on_screen, is_seen))

    def _mute(self) -> None:
        """Mute the output, stop waiting for a MIDI control to link, and discard any text that is being typed."""
        self._engine.listening.mute()
        self._engine.midi.cancel()
        self.responder.reader.say("Muted")
        if isinstance(field := QApplication.focusWidget(), Field):
            field.cancel_typing()

    def _tabulate_spectra(self) -> bytes:
        return spectrum_csv(self._engine.store, self.analysis.analyser, self._engine.measurement.estimate())

    def _offered_actions(self) -> dict[Offer, Callable[[Notice], Any]]:
        """Return a dict that maps each kind of button on a notice to the function that a click on it calls."""
        return {
            Offer.REPLAY: lambda _: self.sources.choose("replay"),
            Offer.SUGGEST: lambda _: self._engine.suggester.take_up_offer(),
            Offer.KEEP: lambda _: self.lessons.keep_found_filter(),
            Offer.DETAILS: lambda notice: TextDialog(self, "The filtered files", notice.details),
            Offer.ACCEPT: lambda _: self._engine.suggester.accept(),
            Offer.PLAY_TAKE: lambda notice: self.sources.open_file(notice.file, is_take=True),
            Offer.SHOW_FOLDER: lambda notice: notice.file and show_folder_of(notice.file),
            Offer.MONO_TAKES: lambda _: self.recording.set_mono(True),
        }

    def _build_menus(self) -> None:
        engine, values, responder, circuit = self._engine, self.values, self.responder, self._circuit_actions
        titles = "&File", "F&ilter", "&Presets", "&Audio", "&View", "&Lessons", "&Help"
        file, filter, presets, audio, view, lessons, help = (submenu(self._menu_bar, title) for title in titles)
        fill_file_menu(file, values, responder, engine.player, self.sources, self.recording, self.saving)
        add_exports(file, responder, engine.player, self.plot, self.panel, circuit, self._tabulate_spectra)
        file.addSeparator()
        add_action(file, "Quit", self.close, "Ctrl+Q")
        fill_filter_menu(filter, values, responder, engine.history, engine.suggester, self.filter_strip.cutoff)
        fill_preset_menu(presets, values, responder, engine.history, self.presets, self._lesson_actions)
        show_midi_links = partial(MidiLinksDialog, self, self.theme, self.clock, responder, engine.midi)
        fill_audio_menu(audio, values, responder, engine.connection, self.sources, circuit, self._mute, show_midi_links)
        fill_view_menu(view, values, self.plot, self.notices, self.presentation)
        fill_lessons_menu(lessons, values, self._lesson_actions, self.lesson.question)
        fill_help_menu(help, self, engine, responder.reader, self.readouts)

    def _order_tabs(self) -> None:
        above = self.preset_strip, self.device_strip, self.transport, self.lesson
        # The first steps come last, because their only control is a close button that is seldom needed.
        below = self.filter_strip, self.status, self.first_steps
        order_tabs([*above, self.plot, self.meters, self.slider, self.panel, *below])
