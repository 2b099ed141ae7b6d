"""Lets the window read, set and observe parameters, both those of the sound and those of the display.

In this module, a "motion" is a continuous change, such as a drag, a turn of a wheel or knob, or a held key.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from typing import Any

from PyQt6.QtCore import QObject, Qt

from ....app.state.declarations import BYPASS, CUTOFF, FILTER, HIGH_CUT, METHOD, ORDER, REMOVED, SOURCE
from ....app.state.layers import Change, Origin
from ....app.state.quantities import format_hz, format_slope
from ....app.state.source import Mode
from ....app.state.store import COEFFICIENTS, Store
from ....app.state.value_types import Frequency, Internal, Parameter, Value, Values
from ....app.state.view import COVERED, HIDDEN_FILTER, MAGNIFY, ZOOM, View, Zoom
from . import zoom
from .axes import FrequencyAxis
from .frame_clock import FrameClock, Signal
from .responder import ANSWER

# These two parameters hold no value. They only name events, which widgets can observe like any other change.
# VISIBLE_AXIS changes with the range or the scale of the frequency axis.
VISIBLE_AXIS = Internal(name="visible axis", label="", help="", default=None)
# LESSON changes with the lesson step, and with the state of its question.
LESSON = Internal(name="lesson", label="", help="", default=None)
WHOLE_FILTER = (*FILTER, COEFFICIENTS)  # The coefficients also change with the sample rate.
HEARD_LABEL = (SOURCE, HIDDEN_FILTER, BYPASS, REMOVED)  # `heard_label` depends on these.

# During a long motion, text is updated only as often as a person can read it.
FRAMES_PER_TEXT_UPDATE = 8
PAUSE_FRAMES = 2  # This many frames without a change end a motion.


class _Followers(QObject):
    """Holds the Qt signal that is emitted when any parameter in one set changes.

    A signal is used instead of a list of callbacks, because Qt disconnects a widget's method when it deletes the
    widget.
    """

    changed = Signal()


class WindowValues(QObject):
    """Lets the window's widgets read, set and observe all parameters.

    `values[parameter]` gives the current value. Every change made through this class is marked as made by the user.
    """

    _arrived = Signal()

    def __init__(self, store: Store, view: View, clock: FrameClock) -> None:
        super().__init__()
        self.store, self._view = store, view
        self.axis = FrequencyAxis(store.rate_or_default).fitted(store, view, may_shrink=True)
        self.is_dragging = False
        self.is_motion = False  # True if the latest changes all came from a drag, a wheel, a knob or a held key.
        self._arrivals: deque[Change] = deque()
        self._drawing_followers: defaultdict[frozenset[Parameter], _Followers] = defaultdict(_Followers)
        self._text_followers: defaultdict[frozenset[Parameter], _Followers] = defaultdict(_Followers)
        self._pending_for_text: set[Parameter] = set()  # These have changed since the texts were last updated.
        self._moving_frames, self._quiet_frames = 0, PAUSE_FRAMES
        self._arrived.connect(self.catch_up, Qt.ConnectionType.QueuedConnection)
        clock.refresh.connect(self.catch_up)
        clock.frame.connect(self._on_frame)
        for layers in (store, view):
            layers.subscribe(self._on_change, layers.in_use)

    def __getitem__(self, parameter: Parameter[Value]) -> Value:
        return (self._view if parameter in self._view.in_use else self.store)[parameter]

    def shown(self, parameter: Parameter) -> str:
        """Return the parameter's value as text, or "?" while a lesson's question hides the value from the student."""
        return self._view.shown(parameter, self[parameter])

    @property
    def is_text_delayed(self) -> bool:
        """True if some text is out of date, because text updates are throttled during a long drag or knob turn."""
        return bool(self._pending_for_text)

    @property
    def magnified_zoom(self) -> Zoom:
        """The frequency and level ranges that the main plot shows.

        While the "Magnify the gain" switch is on, the top 30 dB replace the level range that the user zoomed to.
        """
        return self[ZOOM]._replace(levels_db=zoom.MAGNIFIED_LEVELS_DB) if self[MAGNIFY] else self[ZOOM]

    @property
    def mode(self) -> Mode:
        return self.store.mode

    @property
    def sample_rate(self) -> float:
        """The sample rate, or 48 kHz before a stream is open."""
        return self.store.rate_or_default

    @property
    def heard_label(self) -> str:
        """The legend text that names the audible signal in the spectrum and the spectrogram, such as "Filtered"."""
        if not self.mode.has_filter:
            return self.mode.legend["Filtered"]
        if self[HIDDEN_FILTER].is_heard:
            return "Through the hidden filter"
        if self[BYPASS]:
            return "Bypassed"
        return "Removed" if self[REMOVED] else "Filtered"

    @property
    def caption(self) -> str:
        """The sample rate and the filter settings in one line, as the caption of a picture."""
        parts = [f"Sample rate {format_hz(self.sample_rate, 5)}", f"cutoff {CUTOFF.format(self[CUTOFF])}"]
        parts += [format_slope(self[ORDER]), f"{self[METHOD]} method"]
        if self[HIGH_CUT]:
            parts.append(f"high cut {HIGH_CUT.format(self[HIGH_CUT])}")
        return " · ".join(parts)

    def set(self, parameter: Parameter, given: Any) -> None:
        """Set a parameter from text or from a value. Anything out of range raises InvalidValue."""
        self.update({parameter: parameter.read(given, self.store.sample_rate)})

    def update(self, values: Values) -> None:
        """Set several parameters as one user action.

        One call cannot mix parameters of the sound, such as the cutoff, with those of the display, such as the zoom.
        """
        owner = self._view if values.keys() <= self._view.in_use.keys() else self.store
        owner.update(values, Origin.USER)
        self.catch_up()

    def toggle(self, parameter: Parameter[bool]) -> None:
        self.update({parameter: not self[parameter]})

    def reset(self, parameter: Parameter) -> None:
        self.update({parameter: parameter.default})

    def move(self, parameter: Parameter[Value], value: Value) -> None:
        """Set a parameter during a mouse drag, and return without waiting for the control thread to apply it.

        The window shows the new value at its next redraw.
        """
        self.store.loop.post(lambda: self.store.move(parameter, value, Origin.USER))

    def transpose(self, parameter: Frequency, semitones: float) -> None:
        """Raise or lower a frequency by a number of semitones, for a key press or a turn of the mouse wheel."""
        self.store.transpose(parameter, semitones, Origin.USER)
        self.catch_up()

    def set_dragging(self, is_dragging: bool) -> None:
        """Mark the start or the end of a mouse drag. All the changes in one drag form one undo step."""
        self.is_dragging = is_dragging
        self.store.set_dragging(is_dragging)
        self.announce(VISIBLE_AXIS)  # The axis does not shrink during a drag, so it may need to change now.

    def follow(self, show: Callable[[], None], *parameters: Parameter) -> None:
        """Call `show` now, and again when one of the parameters changes.

        During a long drag or knob turn, `show` is called for only some of the changes. If the calling widget can be
        deleted, `show` must be one of its methods and not a lambda, so that Qt disconnects it on deletion.
        """
        self._text_followers[frozenset(parameters)].changed.connect(show)
        show()

    def follow_closely(self, draw: Callable[[], None], *parameters: Parameter) -> None:
        """Call `draw` whenever one of the parameters changes, even during a long drag. Do not call it now."""
        self._drawing_followers[frozenset(parameters)].changed.connect(draw)

    def catch_up(self) -> None:
        """Notify the observing widgets of the parameter changes that the control thread has queued."""
        changes: list[Change] = []
        while self._arrivals:
            changes.append(self._arrivals.popleft())
        if changes:
            self._notify({change.parameter for change in changes}, all(change.gesture.is_motion for change in changes))

    def announce(self, parameter: Parameter) -> None:
        """Tell the observers of `parameter` that it has changed.

        Use this for a parameter that holds no value and only stands for an event, such as LESSON (the lesson step
        changed) or VISIBLE_AXIS (the frequency axis changed).
        """
        self.catch_up()
        self._notify({parameter}, is_motion=False)

    def _on_change(self, change: Change) -> None:
        """Queue a parameter change for the window's thread, and wake that thread. [control thread]

        A change that comes from a drag or a knob turn does not wake the thread, and is handled at the next redraw.
        """
        if change.origin is not Origin.PROGRAM:
            self.store.loop.notices.clear(ANSWER)  # The notice about the user's previous action is now out of date.
        self._arrivals.append(change)
        if not change.gesture.is_motion:
            self._arrived.emit()

    def _notify(self, changed: "set[Parameter]", is_motion: bool) -> None:
        """Update the frequency axis, and notify the observers of the changed parameters."""
        old_axis = self.axis
        self.axis = old_axis.fitted(self.store, self._view, may_shrink=not self.is_dragging)
        if self.axis is not old_axis:
            changed.add(VISIBLE_AXIS)
        self.is_motion = is_motion
        self._quiet_frames = 0 if is_motion else PAUSE_FRAMES
        _emit(self._drawing_followers, changed)
        self._pending_for_text |= changed
        if not is_motion or self._moving_frames < FRAMES_PER_TEXT_UPDATE:
            self._update_text()
        # Pan a zoomed plot to keep the cutoff visible.
        if CUTOFF in changed and not (self.is_dragging or self[COVERED]):
            revealing = zoom.revealing(self[ZOOM], self.axis, self[CUTOFF])
            if revealing != self[ZOOM]:
                self.update({ZOOM: revealing})

    def _on_frame(self) -> None:
        """Deliver the queued changes, and update delayed text every few frames or when the motion has ended."""
        self.catch_up()
        self._moving_frames = self._moving_frames + 1 if self._quiet_frames < PAUSE_FRAMES else 0
        self._quiet_frames += 1
        if self._pending_for_text and self._moving_frames % FRAMES_PER_TEXT_UPDATE == 0:
            self._update_text()

    def _update_text(self) -> None:
        changed, self._pending_for_text = self._pending_for_text, set()
        _emit(self._text_followers, changed)


def _emit(followers: Mapping[frozenset[Parameter], _Followers], changed: set[Parameter]) -> None:
    """Emit the signal of each group of observers that follows one of the changed parameters."""
    # Iterate over a copy, because an observer may open a view that adds more observers.
    for parameters, each in list(followers.items()):
        if not parameters.isdisjoint(changed):
            each.changed.emit()
