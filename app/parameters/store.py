"""The present value of every parameter."""

import math
import threading
from collections.abc import Callable, Mapping
from typing import Any

from ..notices import Level, Notices
from .declarations import METHOD, ORDER, PARAMETERS, explain_consequences, with_consequences
from .quantities import format_hz
from .value_types import HIGHEST_SHARE_OF_RATE, Frequency, Parameter, Value

Values = Mapping[Parameter, Any]


def held_in_range(values: Values, sample_rate: float) -> tuple[dict[Parameter, Any], str]:
    """And a sentence for the user, if any had to be."""
    held = {parameter: parameter.hold_in_range(value, sample_rate) for parameter, value in values.items()}
    changes = [
        f"{parameter.label} is held at {parameter.format(held[parameter])} instead of {parameter.format(value)}"
        for parameter, value in values.items()
        if parameter.format(held[parameter]) != parameter.format(value)
    ]
    if not changes:
        return held, ""
    return held, f"{', and '.join(changes)}: a sample rate of {format_hz(sample_rate)} carries nothing higher."


class Store:
    """Holds only valid values. [any thread but the audio thread]

    Listeners run on the thread that made the change, under `lock`, so they see changes in order and must be quick.
    """

    def __init__(self, notices: Notices) -> None:
        self.lock = threading.RLock()
        self.listeners: list[Callable[[], None]] = []
        self.sample_rate = math.inf
        self.is_motion = False  # whether the latest change came through `move`
        self.set_aside: Values = {}  # the user's own values, while a lesson has the controls
        self.amend: Callable[[Values], Values] = lambda changes: changes  # what must change in the same instant
        self._notices = notices
        self._values: dict[Parameter, Any] = {parameter: parameter.default for parameter in PARAMETERS.values()}

    def __getitem__(self, parameter: Parameter[Value]) -> Value:
        return self._values[parameter]

    @property
    def rate_or_usual(self) -> float:
        """For drawing, before a device is open."""
        return self.sample_rate if math.isfinite(self.sample_rate) else 48_000

    def snapshot(self) -> Values:
        return self._values  # replaced on each change, never altered

    def set(self, parameter: Parameter, given: Any) -> None:
        """From text or a value. Anything out of range raises InvalidValue, and changes nothing."""
        with self.lock:
            self._commit({parameter: parameter.read(given, self.sample_rate)})

    def move(self, parameter: Parameter[Value], value: Value) -> None:
        """From a drag, a wheel or a key, which stop at the ends of the range."""
        with self.lock:
            self._commit({parameter: parameter.hold_in_range(value, self.sample_rate)}, is_motion=True)

    def transpose(self, parameter: Frequency, semitones: float) -> None:
        with self.lock:
            top_hz = max(self[parameter], HIGHEST_SHARE_OF_RATE * self.sample_rate)
            self.move(parameter, min(self[parameter] * 2 ** (semitones / 12), top_hz))

    def toggle(self, parameter: Parameter[bool]) -> None:
        with self.lock:
            self.set(parameter, not self[parameter])

    def restore(self, values: Values) -> None:
        """Several values at once, which may come from another sample rate. The user is told of any that is held."""
        with self.lock:
            held, notice = held_in_range(values, self.sample_rate)
            self._commit(held, force=True)
        if notice:
            self._notices.post("range", notice, Level.WARNING, needs_answer=False)

    def set_sample_rate(self, sample_rate: float) -> None:
        with self.lock:
            self.sample_rate = sample_rate
            self.restore(self._values)

    def _commit(self, changes: Values, force: bool = False, is_motion: bool = False) -> None:
        if force or any(self._values[parameter] != value for parameter, value in changes.items()):
            self.is_motion, changes = is_motion, self.amend(changes)
            before, self._values = self._values, {**self._values, **with_consequences(changes)}
            self._notices.clear("range")
            if (before[ORDER], before[METHOD]) != (self[ORDER], self[METHOD]):
                self._notices.clear("forced")
            if forced := explain_consequences(changes, before):
                self._notices.post("forced", forced, Level.WARNING, needs_answer=False)
            for listener in self.listeners:
                listener()
