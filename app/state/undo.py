"""Undo, redo and the A/B comparison."""

import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .declarations import FILTER, VOLUME
from .store import Store
from .value_types import Parameter
from .view import PRESET

PER_SIDE = (*FILTER, PRESET)
UNDOABLE = (*PER_SIDE, VOLUME)
MOST_STEPS = 200
# Turns of a wheel or a knob, or a held key, belong to one step until they pause for this long.
MOTION_PAUSE_S = 0.5

Snapshot = dict[Parameter, Any]


class Comparison(NamedTuple):
    """What A/B holds beyond the present values."""

    side: str = "A"
    other: Snapshot | None = None


@dataclass
class _Side:
    present: Snapshot
    undo: deque[Snapshot] = field(default_factory=lambda: deque(maxlen=MOST_STEPS))
    redo: deque[Snapshot] = field(default_factory=deque)


class History:
    """A and B each have their own. A lesson's changes are not the user's, and are left out. [any thread]"""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sides = {"A": _Side(self._snapshot())}
        self.side = "A"
        self._is_dragging = False
        self._motion: tuple[set[Parameter], float] | None = None  # what the open step moves, and when it last did
        store.listeners.append(self._record)

    @property
    def is_paused(self) -> bool:
        return bool(self._store.set_aside)

    @property
    def comparison(self) -> Comparison:
        other = self._sides.get(self._other)
        return Comparison(self.side, other and {parameter: other.present[parameter] for parameter in PER_SIDE})

    def resume(self, comparison: Comparison) -> None:
        """From an earlier run."""
        with self._store.locked():
            self.side = comparison.side
            self._sides = {self.side: _Side(self._snapshot())}
            if comparison.other:
                self._sides[self._other] = _Side(self._snapshot() | comparison.other)

    def set_dragging(self, is_dragging: bool) -> None:
        self._is_dragging, self._motion = is_dragging, None

    def undo(self) -> None:
        self._travel(self._sides[self.side].undo, self._sides[self.side].redo)

    def redo(self) -> None:
        self._travel(self._sides[self.side].redo, self._sides[self.side].undo)

    def switch_side(self) -> None:
        """B starts as a copy of A. The volume is shared, so that only the filter is compared."""
        with self._store.locked():
            if not self.is_paused:
                self.side = self._other
                side = self._sides.setdefault(self.side, _Side(self._snapshot()))
                self._go_to({**side.present, VOLUME: self._store[VOLUME]})

    def copy_to_other_side(self) -> None:
        with self._store.locked():
            other = self._sides.setdefault(self._other, _Side(self._snapshot()))
            other.undo.append(other.present)
            other.redo.clear()
            other.present = self._snapshot()

    @property
    def _other(self) -> str:
        return "B" if self.side == "A" else "A"

    def _snapshot(self) -> Snapshot:
        return {parameter: self._store.asked[parameter] for parameter in UNDOABLE}

    def _travel(self, source: deque[Snapshot], target: deque[Snapshot]) -> None:
        with self._store.locked():
            if source and not self.is_paused:
                target.append(self._snapshot())
                self._go_to(source.pop())

    def _go_to(self, values: Snapshot) -> None:
        self._sides[self.side].present = values
        self._motion = None
        self._store.restore(values)

    def _record(self) -> None:
        side, values, now_s = self._sides[self.side], self._snapshot(), time.monotonic()
        changed = {parameter for parameter in UNDOABLE if values[parameter] != side.present[parameter]}
        if not changed or self.is_paused:
            return
        if changed == {PRESET}:  # a new name for the same sound is nothing to undo
            side.present = values
            return
        is_same_step = (
            self._store.is_motion
            and self._motion is not None
            and self._motion[0] == changed
            and (self._is_dragging or now_s - self._motion[1] < MOTION_PAUSE_S)
        )
        if not is_same_step:
            side.undo.append(side.present)
        side.redo.clear()
        side.present = values
        self._motion = (changed, now_s) if self._store.is_motion else None
