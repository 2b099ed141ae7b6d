"""A step's figure, drawn by the window's own plot and panel, from the real callback's sound."""

from PyQt6.QtCore import QRect, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QApplication, QWidget

from ....app.engine.offline import OfflineEngine
from ....app.lessons.derivations import DERIVATIONS
from ....app.lessons.steps import Step
from ....app.parameters.declarations import SOURCE
from ....app.parameters.display import HELD_BACK, LINE, MEASURE, PANEL, HeldBack
from ....app.reports.status_text import settings_line
from ..plot.pictures import paint_for_export
from ..plot.spectrum_plot import SpectrumPlot
from ..state.context import Context
from ..views.side_panel import VIEWS

HEIGHT_PX, FORM_HEIGHT_PX, DERIVATION_LINE_PX, MOST_HEIGHT_PX = 270, 360, 82, 880
FRAME_S, SOUND_S, MEASURING_S, SPECTROGRAM_S = 1 / 30, 1.0, 3.0, 8.0
UNHEARD_KINDS = ("mic", "replay", "circuit", "simulation")


class Figure:
    """Of the step that the context's lesson is on, less what its question holds back."""

    def __init__(self, context: Context, engine: OfflineEngine, step: Step, width_px: int) -> None:
        self._context, store = context, context.store
        held_back, name = store[HELD_BACK], store[PANEL]
        has_view = name in VIEWS and held_back < HeldBack.PANEL
        self.height_px = FORM_HEIGHT_PX if name == "bench" else HEIGHT_PX
        if has_view and name in DERIVATIONS:
            self.height_px = min(DERIVATION_LINE_PX * (step.last_line - step.values[LINE] + 1), MOST_HEIGHT_PX)
            self.height_px = max(self.height_px, HEIGHT_PX)
        self._parts: list[QWidget] = [SpectrumPlot(context)] if held_back < HeldBack.PICTURE else []
        self._parts += [VIEWS[name](context)] if has_view else []
        self._edges_px = [0, round(0.42 * width_px), width_px] if has_view else [0, width_px]
        for part, left, right in zip(self._parts, self._edges_px, self._edges_px[1:], strict=False):
            part.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
            part.setFixedSize(right - left, self.height_px)
            part.show()
        if self._parts:
            self._play(engine)
        else:
            self.height_px = 0

    @property
    def caption(self) -> str:
        source, remark = self._context.store[SOURCE], getattr(self._parts[-1], "remark", None)
        return f"{SOURCE.format(source)} · {settings_line(self._context.store)}. {remark.text if remark else ''}"

    def _play(self, engine: OfflineEngine) -> None:
        context, store = self._context, self._context.store
        duration_s = SPECTROGRAM_S if store[PANEL] == "spectrogram" else MEASURING_S if store[MEASURE] else SOUND_S
        engine.start_afresh()
        context.analysis.analyser = None
        for _ in range(round(duration_s / FRAME_S) if store[SOURCE].kind not in UNHEARD_KINDS else 0):
            engine.run(FRAME_S)
            context.analysis.analyse()
            context.analysis.measure()
        context.analysis.analysed.emit()
        context.refresh.emit()
        QApplication.processEvents()  # which lays the parts out

    def paint(self, painter: QPainter) -> None:
        for part, left in zip(self._parts, self._edges_px, strict=False):
            painter.save()
            painter.translate(left, 0)
            painter.setClipRect(QRect(0, 0, part.width(), part.height()))
            paint_for_export(part, painter)
            painter.restore()
