"""Undo, redo and the A/B comparison."""

from collections import deque

from ..system.control_loop import Controlled, command
from .declarations import VOLUME
from .layers import Change, Gesture, Origin
from .store import FILTERS, SIDE, Store

MOST_STEPS = 200
OTHER_SIDE = {"A": "B", "B": "A"}


class History(Controlled):
    """Records the user's changes to the filters and the volume. A and B each have their own undo steps.

    A lesson has a filter of its own, so it makes no steps. During a lesson, none of the commands does anything.
    """

    def __init__(self, store: Store) -> None:
        super().__init__(store.loop)
        self._store = store
        self._undo_steps: dict[str, deque[Change]] = {side: deque(maxlen=MOST_STEPS) for side in FILTERS}
        self._redo_steps: dict[str, deque[Change]] = {side: deque() for side in FILTERS}
        self._open_gesture: Gesture | None = None  # whose further changes join the latest step
        store.subscribe(self._record, [*FILTERS.values(), VOLUME, SIDE])

    @command
    def undo(self) -> None:
        self._reverse(self._undo_steps, self._redo_steps)

    @command
    def redo(self) -> None:
        self._reverse(self._redo_steps, self._undo_steps)

    @command
    def switch_side(self) -> None:
        """Switch between A and B. They share the volume, so that only the filter is compared."""
        if not self._store.is_in_lesson:
            self._create_b()
            self._store.update({SIDE: OTHER_SIDE[self._store[SIDE]]}, Origin.USER)

    @command
    def copy_to_other_side(self) -> None:
        if not self._store.is_in_lesson:
            self._create_b()
            self._store.update({FILTERS[OTHER_SIDE[self._store[SIDE]]]: self._store.filter}, Origin.USER)

    def _create_b(self) -> None:
        """Make B a copy of A, in the same layers. That is no edit, so it cannot replace another window's B."""
        store, a, b = self._store, FILTERS["A"], FILTERS["B"]
        if store[b] is None:
            store.update({b: store.users_own(a)}, Origin.SAVED)
            if store[b] != store[a]:
                store.update({b: store[a]}, Origin.FLAG)

    def _reverse(self, source: dict[str, deque[Change]], target: dict[str, deque[Change]]) -> None:
        store, side, self._open_gesture = self._store, self._store[SIDE], None
        while source[side] and not store.is_in_lesson:
            step = source[side].pop()
            # If the volume has since been set on the other side, reversing this step would reverse that one too.
            if step.parameter is not VOLUME or step.new == store[VOLUME]:
                target[side].append(step._replace(old=store[step.parameter], new=step.old))
                store.update({step.parameter: step.old}, Origin.UNDO)
                return

    def _record(self, change: Change) -> None:
        open_gesture, self._open_gesture = self._open_gesture, None
        if change.parameter is SIDE or change.origin not in (Origin.USER, Origin.REMOTE):
            return
        if change.parameter is not VOLUME and change.new.sounds_like(change.old):
            return
        side = next((side for side in FILTERS if FILTERS[side] is change.parameter), self._store[SIDE])
        if change.gesture == open_gesture:
            change = change._replace(old=self._undo_steps[side].pop().old)
        self._undo_steps[side].append(change)
        self._redo_steps[side].clear()
        self._open_gesture = change.gesture
