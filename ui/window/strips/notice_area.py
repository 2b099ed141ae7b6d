"""Shows the current notices (messages for the user) in small boxes, called cards.

The cards float over the plot, so the layout does not move when one appears. They avoid the plot's cutoff markers.
"""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from PyQt6.QtCore import QObject, QPoint, QRect, QSize, Qt
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QWidget

from ....app.notices import Level, Notice, Offer
from ..charts.spectrum_plot import SpectrumPlot
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..widgets.layout import button, column, plain_label, row

MIN_HEIGHT_FOR_TWO_CARDS_PX = 280
WIDEST_PX, GAP_PX = 620, 6
MAX_SHARE_OF_HEIGHT = 0.45
SHORTEST_STAY_S, CHARACTERS_READ_PER_S = 6.0, 14
ACCENTS = {Level.INFO: "output", Level.WARNING: "theory", Level.PROBLEM: "danger"}
TIPS = {
    Offer.REPLAY: "Repeat the last few seconds of microphone sound. Key: Y.",
    Offer.ACCEPT: "Use the suggested cutoff and slope. You can undo this with Ctrl+Z. Key: Shift+G.",
    Offer.SUGGEST: "Find a cutoff and a slope for the voice. Key: G.",
    Offer.KEEP: "Use this filter outside the lessons. You can undo this with Ctrl+Z.",
    Offer.DETAILS: "Show what happened to each file.",
    Offer.PLAY_TAKE: "Listen to the recording.",
    Offer.SHOW_FOLDER: "Open the folder that contains the saved file.",
    Offer.MONO_TAKES: "Both channels of this recording are the same. Record in mono to use half the space.",
}


class Card(QWidget):
    """A box that shows one notice, with its buttons.

    The box is opaque, so that Qt does not repaint it with every frame of the plot under it.
    """

    def __init__(
        self,
        parent: QWidget,
        theme: Theme,
        is_focusable: bool,
        notice: Notice,
        dismiss: Callable[[], None],
        accept_offer: Callable[[Offer], None],
    ) -> None:
        super().__init__(parent)
        self._theme, self.notice = theme, notice
        self._read_deadline_s = time.monotonic() + max(SHORTEST_STAY_S, len(notice.text) / CHARACTERS_READ_PER_S)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._text = plain_label(notice.text, "notice", wraps=True)
        # The text may include a command to copy.
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._text.setMinimumWidth(1)
        self._text.setFocusPolicy(Qt.FocusPolicy.TabFocus if is_focusable else Qt.FocusPolicy.NoFocus)
        self._close = button("×", "Dismiss this notice. Key: Delete.", dismiss, "quiet")
        self._close.setAccessibleName("Dismiss")
        self.offers = {
            offer: button(offer.value, TIPS[offer], partial(accept_offer, offer), "small") for offer in notice.offers
        }
        if len(self.offers) > 1:
            layout = row(
                column(self._text, row(*self.offers.values(), None, spacing=4), spacing=5), self._close, spacing=4
            )
        else:
            layout = row(self._text, *self.offers.values(), self._close, spacing=4)
        layout.setStretch(0, 1)
        layout.setContentsMargins(12, 4, 3, 4)
        self.setLayout(layout)
        self.ensurePolished()

    @property
    def has_been_read(self) -> bool:
        """True if this notice may now close by itself.

        The notice must be one that does not wait to be dismissed, and must have been shown long enough to read. It
        stays open while the mouse or the keyboard focus is on it.
        """
        is_in_use = self.underMouse() or any(child.hasFocus() for child in self.findChildren(QWidget))
        return not self.notice.needs_answer and time.monotonic() > self._read_deadline_s and not is_in_use

    def size_within(self, width_px: int) -> QSize:
        """Return the size that the card needs if it may be at most `width_px` wide."""
        buttons_px = sum(button.sizeHint().width() + 4 for button in (self._close, *self.offers.values()))
        one_line_px = self._text.fontMetrics().horizontalAdvance(self.notice.text) + buttons_px + 20
        width_px = min(width_px, one_line_px)
        return QSize(width_px, self.heightForWidth(width_px))

    def paintEvent(self, a0: Any) -> None:
        painter, theme = QPainter(self), self._theme
        painter.fillRect(self.rect(), theme.colour("border"))
        painter.fillRect(self.rect().adjusted(1, 1, -1, -1), theme.colour("control"))
        painter.fillRect(0, 0, theme.px(3), self.height(), theme.colour(ACCENTS[self.notice.level]))


class NoticeArea(QObject):
    """Chooses the one or two notices to show, and places their cards over the plot."""

    def __init__(
        self,
        clock: FrameClock,
        responder: Responder,
        plot: SpectrumPlot,
        over: QWidget,
        actions: Mapping[Offer, Callable[[Notice], Any]],
    ) -> None:
        super().__init__(over)
        self._actions = actions
        self._responder, self._theme, self._plot, self._over = responder, plot.theme, plot, over
        self._dismissed: list[Notice] = []
        self.cards: list[Card] = []
        clock.refresh.connect(self._show_notices)
        plot.markers_moved.connect(self._place_cards)

    @property
    def shown(self) -> list[Notice]:
        return [card.notice for card in self.cards]

    def dismiss_all(self) -> None:
        self._responder.reader.say("Dismissed" if self.shown else "No notices")
        self._dismiss(*self.shown)

    def _dismiss(self, *notices: Notice) -> None:
        self._dismissed += notices
        for notice in notices:
            if notice.on_dismissal:
                notice.on_dismissal()
        self._show_notices()

    def _show_notices(self) -> None:
        active = self._responder.notices.active()
        self._dismissed += [card.notice for card in self.cards if card.has_been_read]
        # Compare by identity, because a notice that is posted again with the same text is a new event.
        self._dismissed = [old for old in self._dismissed if any(old is notice for notice in active)]
        waiting = [notice for notice in active if notice not in self._dismissed]
        count = 2 if self._plot.area.height() >= self._theme.px(MIN_HEIGHT_FOR_TWO_CARDS_PX) else 1
        # The most severe notice comes first. Next come those that close by themselves, so that an old problem cannot
        # keep them waiting.
        wanted = (waiting[:1] + sorted(waiting[1:], key=lambda notice: notice.needs_answer))[:count]
        old_cards = {id(card.notice): card for card in self.cards}
        self.cards = [old_cards.pop(id(notice), None) or self._new_card(notice) for notice in wanted]
        for card in old_cards.values():
            card.hide()
            card.deleteLater()
        self._place_cards()

    def _new_card(self, notice: Notice) -> Card:
        def accept_offer(offer: Offer) -> None:
            self._responder.attempt(partial(self._actions[offer], notice))

        return Card(
            self._over, self._theme, self._responder.reader.is_on, notice, lambda: self._dismiss(notice), accept_offer
        )

    def _place_cards(self) -> None:
        if not self.cards:
            return
        theme = self._theme
        origin = self._plot.mapTo(self._over, QPoint())
        gap = theme.px(GAP_PX)
        space = self._plot.area.toRect().translated(origin).adjusted(gap, gap, -gap, -gap)
        if self._plot.isHidden():  # A derivation has replaced the plot, and there is free space to its right.
            space.moveRight(self._over.width() - gap)
        sizes = [card.size_within(min(space.width(), theme.px(WIDEST_PX))) for card in self.cards]
        # If the cards would cover too much of the plot's height, let them extend to the right edge of the window.
        if sum(size.height() for size in sizes) > MAX_SHARE_OF_HEIGHT * space.height():
            space.setRight(self._over.width() - gap)
            sizes = [card.size_within(space.width()) for card in self.cards]
        stack = QSize(max(size.width() for size in sizes), sum(size.height() + gap for size in sizes) - gap)
        place = self._free_place(space, stack, origin)
        y = place.top()
        for card, size in zip(self.cards, sizes, strict=True):
            card.setGeometry(place.left(), y, stack.width(), size.height())
            card.show()
            y += size.height() + gap

    def _free_place(self, space: QRect, size: QSize, origin: QPoint) -> QRect:
        """Return the rectangle in `space` where the notices hide the fewest of the plot's cutoff markers.

        If several places are equally good, choose the one that hides the fewest text labels.
        """
        markers = self._plot.theory.marker, self._plot.theory.high_marker
        dots = [marker.bounds.toRect().translated(origin) for marker in markers]
        tags = [marker.tag.bounds.toRect().translated(origin) for marker in markers]
        tags += [tag.bounds.toRect().translated(origin) for tag in self._plot.suggestion.tags]
        lowest, rightmost = space.bottom() + 1 - size.height(), space.right() + 1 - size.width()
        tops = [lowest, space.top(), *(dot.bottom() + 2 for dot in dots if not dot.isEmpty())]
        places = [QRect(QPoint(x, y), size) for y in tops for x in (rightmost, space.left())]
        return min(places, key=lambda place: (sum(map(place.intersects, dots)), sum(map(place.intersects, tags))))
