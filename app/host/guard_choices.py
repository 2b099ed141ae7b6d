"""Remembers for each output whether the user has turned the feedback guard off."""

from collections.abc import MutableMapping

from ..state.declarations import GUARD
from ..state.layers import EDITING_ORIGINS, Change, Origin
from ..state.monitoring import Route
from ..state.store import Store
from ..storage.settings import UNKNOWN_OUTPUT
from ..system.control_loop import Controlled


class GuardChoices(Controlled):
    """Sets the feedback guard's switch for each output, so that turning it off for headphones leaves loudspeakers safe.

    `unguarded_outputs` is the saved table of outputs on which the guard is off. If `is_set_by_flag`, the switch stays
    as the command line has set it, on every output, until the user changes it.
    """

    def __init__(self, store: Store, unguarded_outputs: MutableMapping[str, bool], is_set_by_flag: bool) -> None:
        super().__init__(store.loop)
        self._store, self._unguarded_outputs, self._is_set_by_flag = store, unguarded_outputs, is_set_by_flag
        self._output = UNKNOWN_OUTPUT
        store.subscribe(self._remember, [GUARD])

    def follow(self, route: Route) -> None:
        """Set the switch for the output of `route`. Call this before the microphone can be heard on that output."""
        if not route.output:
            return
        self._output = route.output
        # Release 0.2 saved “off” without an output. Apply that to the first output that is used, unless the microphone
        # and the loudspeakers are both built in.
        if UNKNOWN_OUTPUT in self._unguarded_outputs and not route.is_built_in:
            self._unguarded_outputs[route.output] = self._unguarded_outputs.pop(UNKNOWN_OUTPUT)
        if not self._is_set_by_flag:
            self._store.update({GUARD: not self._unguarded_outputs.get(route.output)}, Origin.PROGRAM)

    def _remember(self, change: Change) -> None:
        if change.origin in EDITING_ORIGINS:
            self._is_set_by_flag = False
            if change.new:
                self._unguarded_outputs.pop(self._output, None)
            else:
                self._unguarded_outputs[self._output] = True
