"""The picture for one step of a handout.

The picture is drawn by the same plot and side panel widgets that the window uses. The sound that they show is processed
offline by the same audio callback that processes live sound.
"""

import contextlib

from PyQt6 import sip
from PyQt6.QtCore import QEvent, QRect, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.host.offline import OfflineSound
from ....app.state.declarations import SOURCE
from ....app.state.source import MICROPHONE_KINDS
from ....app.state.view import COVERED, LINE, MEASURE, PANEL, Covered
from ....app.teaching.derivations import DERIVATIONS
from ....app.teaching.player import LessonPlayer
from ....app.teaching.steps import Step
from ....dsp.analysis.spectrum import slowness
from ..charts.pictures import paint_for_export
from ..charts.side_panel import FORMULA_PANELS, make_views, needs_plot
from ..charts.spectrum_plot import SpectrumPlot
from ..dialogs.circuit_actions import CircuitActions
from ..state.frame_clock import FrameClock
from ..state.live_analysis import LiveAnalysis
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues

HEIGHT_PX, FORM_HEIGHT_PX, DERIVATION_LINE_PX, MAX_HEIGHT_PX = 270, 360, 92, 880
FRAME_S, SOUND_S, MEASURING_S, SPECTROGRAM_S = 1 / 30, 1.0, 3.0, 8.0
LIVE_ONLY_KINDS = (*MICROPHONE_KINDS, "circuit", "simulation")


class StepPicture:
    """The handout's picture for one lesson step: the plot and the side panel.

    A part is left out if the step's question hides it from the student.
    """

    def __init__(self, theme: Theme, sound: OfflineSound, lessons: LessonPlayer, step: Step, width_px: int) -> None:
        self._theme = theme
        self._page = QWidget()  # This widget owns the clock.
        clock = FrameClock(self._page)
        values = self._values = WindowValues(sound.store, sound.view, clock)
        analysis = LiveAnalysis(values, sound.shared, sound.measurement, sound.circuit_analyser, lambda: True)
        responder = Responder(sound.store.loop.notices, clock, confirm=lambda _: False)
        circuit = CircuitActions(values, responder, sound.circuit_analyser, choose_source=lambda _: False)
        views = make_views(values, theme, clock, responder, analysis, lessons, circuit)
        covered = values[COVERED]
        name = values[PANEL]
        has_view = name in views and covered < Covered.PANEL
        height_px = FORM_HEIGHT_PX if name == "bench" else HEIGHT_PX
        has_plot = covered < Covered.PICTURE
        if has_view and name in FORMULA_PANELS:
            # A derivation gets the whole width. The plot goes under it, and only if it compares two curves.
            lines = step.last_line - step.values[LINE] + 1 if name in DERIVATIONS else 5
            view_place = QRect(0, 0, width_px, min(DERIVATION_LINE_PX * lines, MAX_HEIGHT_PX))
            plot_place = QRect(0, view_place.height(), width_px, height_px)
            has_plot = needs_plot(values)
        else:
            plot_place = QRect(0, 0, round(0.42 * width_px) if has_view else width_px, height_px)
            view_place = QRect(plot_place.width(), 0, width_px - plot_place.width(), height_px)
        self._parts: dict[QWidget, QRect] = {}
        if has_plot:
            self._parts[SpectrumPlot(values, theme, clock, analysis)] = plot_place
        if has_view:
            self._parts[views[name]()] = view_place
        for part, place in self._parts.items():
            part.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
            part.setFixedSize(place.size())
            part.show()
        self.height_px = max((place.bottom() + 1 for place in self._parts.values()), default=0)
        self._owned = [*self._parts, self._page, values, analysis, responder]
        if self._parts:
            self._play(sound, clock, analysis)

    def close(self) -> None:
        """Delete the Qt objects. Their connections would otherwise keep the step's sound buffers in memory."""
        with contextlib.suppress(TypeError):  # Nothing is connected if the step has no picture.
            self._theme.changed.disconnect()
        for each in self._owned:
            sip.delete(each)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    @property
    def caption(self) -> str:
        """The text under the picture: the sound source, the filter's settings and the side panel's remark."""
        source = self._values[SOURCE]
        remark = getattr([*self._parts][-1], "remark", None)
        sound = f"{SOURCE.format(source)} · " if any(isinstance(part, SpectrumPlot) for part in self._parts) else ""
        return f"{sound}{self._values.caption}. {remark.text if remark else ''}"

    def _play(self, sound: OfflineSound, clock: FrameClock, analysis: LiveAnalysis) -> None:
        """Run the lesson step's sound through the filter, with no audio device, for long enough to fill the charts."""
        values = self._values
        if values[PANEL] == "spectrogram":
            duration_s = SPECTROGRAM_S
        elif values[MEASURE]:
            duration_s = MEASURING_S
        else:
            duration_s = SOUND_S
        sound.start()
        for _ in range(round(duration_s / FRAME_S) if values[SOURCE].kind not in LIVE_ONLY_KINDS else 0):
            sound.run(FRAME_S * slowness(values.sample_rate))
            analysis.analyse()
            analysis.measure()
        analysis.measure()
        analysis.analysed.emit()
        clock.refresh.emit()
        QApplication.processEvents()  # Let Qt lay out the parts.

    def paint(self, painter: QPainter) -> None:
        for part, place in self._parts.items():
            painter.save()
            painter.translate(place.topLeft())
            painter.setClipRect(QRect(0, 0, part.width(), part.height()))
            paint_for_export(part, painter)
            painter.restore()
