"""Undo and redo, and switching between two filters, A and B, to compare them."""

from collections import deque

from ..system.control_loop import Controlled, command
from .declarations import VOLUME
from .layers import Change, Gesture, Origin
from .store import FILTERS, SIDE, Store
from .value_types import Parameter

MOST_UNDO_STEPS = 200
OTHER_SIDE = {"A": "B", "B": "A"}


class History(Controlled):
    """The undo and redo history of the filter settings and the volume.

    The user has two filters to compare, A and B, and each has its own undo steps. A lesson uses a temporary filter
    instead, so during a lesson no undo steps are added and the commands of this class do nothing.
    """

    def __init__(self, store: Store) -> None:
        super().__init__(store.loop)
        self._store = store
        self._undo_steps: dict[str, deque[Change]] = {side: deque(maxlen=MOST_UNDO_STEPS) for side in FILTERS}
        self._redo_steps: dict[str, deque[Change]] = {side: deque() for side in FILTERS}
        # The gesture and the parameter of the latest undo step. A further change with the same two joins that step.
        self._open_step: tuple[Gesture, Parameter] | None = None
        store.subscribe(self._record, [*FILTERS.values(), VOLUME, SIDE])

    @command
    def undo(self) -> None:
        self._reverse(self._undo_steps, self._redo_steps)

    @command
    def redo(self) -> None:
        self._reverse(self._redo_steps, self._undo_steps)

    @command
    def switch_side(self) -> None:
        """Switch between filters A and B. They share the volume, so that only the filter is compared."""
        if not self._store.is_in_lesson:
            self._create_b()
            self._store.update({SIDE: OTHER_SIDE[self._store[SIDE]]}, Origin.USER)

    @command
    def copy_to_other_side(self) -> None:
        """Copy the current filter from A to B, or from B to A."""
        if not self._store.is_in_lesson:
            self._create_b()
            self._store.update({FILTERS[OTHER_SIDE[self._store[SIDE]]]: self._store.filter}, Origin.USER)

    def _create_b(self) -> None:
        """Create B, the second of the two filters that the user can compare, as a copy of A. Do nothing if B exists.

        The copy is stored as if it came from the settings file and the command line, not as an edit by the user. Only
        edits are saved, so the copy cannot overwrite a filter B that another window has saved.
        """
        store, a, b = self._store, FILTERS["A"], FILTERS["B"]
        if store[b] is None:
            store.update({b: store.user_value(a)}, Origin.SAVED)
            if store[b] != store[a]:
                store.update({b: store[a]}, Origin.FLAG)

    def _reverse(self, source: dict[str, deque[Change]], target: dict[str, deque[Change]]) -> None:
        """Undo or redo one change: reverse the latest change in `source`, and add its opposite to `target`.

        Both arguments hold one stack of changes for each of the filters A and B. The selected filter's stacks are used.
        """
        store, side = self._store, self._store[SIDE]
        self._open_step = None
        while source[side] and not store.is_in_lesson:
            step = source[side].pop()
            # Skip a volume step if the volume was later set on the other side. Reversing it would undo that too.
            if step.parameter is not VOLUME or step.new == store[VOLUME]:
                target[side].append(step._replace(old=store[step.parameter], new=step.old))
                store.update({step.parameter: step.old}, Origin.UNDO)
                return

    def _record(self, change: Change) -> None:
        """Add a change by the user to the undo history. One gesture's changes to a parameter form one undo step."""
        open_step, self._open_step = self._open_step, None
        if change.parameter is SIDE or change.origin not in (Origin.USER, Origin.REMOTE):
            return
        if change.parameter is not VOLUME and change.new.sounds_like(change.old):
            return
        side = next((side for side in FILTERS if FILTERS[side] is change.parameter), self._store[SIDE])
        if (change.gesture, change.parameter) == open_step:
            change = change._replace(old=self._undo_steps[side].pop().old)
        self._undo_steps[side].append(change)
        self._redo_steps[side].clear()
        self._open_step = change.gesture, change.parameter
