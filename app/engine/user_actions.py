"""What a press in the window or the terminal does beyond setting a value. Flags, MIDI and OSC do not come this way."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..devices.built_in import is_laptop_on_speakers
from ..devices.routing import places
from ..devices.stream_plans import Pair
from ..notices import Level, Notices, Offer
from ..parameters.declarations import BYPASS, LISTEN, SOURCE
from ..parameters.display import PANEL
from ..parameters.source import Source
from ..parameters.store import Store, Values
from ..parameters.value_types import Parameter

LAPTOP = (
    "Still muted: the built-in microphone would hear the built-in speakers, and howl. Plug in headphones, or use "
    "Replay (Y), which is safe on speakers. To go ahead anyway, press Listen (L) again."
)


class UserActions:
    """[any thread]"""

    def __init__(self, store: Store, notices: Notices, present: Callable[[], Pair]) -> None:
        self._store, self._notices, self._present = store, notices, present
        self._is_listen_pressed = self._has_warned = False
        self._kind_before_replay = "mic"
        # Since Listen went on: whether it was on for Replay or a take, and where the microphone was heard before that.
        self._is_listen_lent, self._heard_on = False, None
        store.amend = lambda changes: self._keep_microphone_shut(self._keep_circuit_quiet(changes))

    def set(self, parameter: Parameter, given: Any) -> None:
        with self._store.lock:
            if parameter is SOURCE:
                self._choose_source(SOURCE.read(given, self._store.sample_rate))
            else:
                if parameter is LISTEN and given:
                    self._is_listen_pressed = True
                    self._is_listen_lent |= self._store[SOURCE].kind == "replay"
                self._store.set(parameter, given)

    def toggle(self, parameter: Parameter[bool]) -> None:
        self.set(parameter, not self._store[parameter])

    def choose_kind(self, kind: str) -> None:
        """The sine keeps its frequency, and the file its name."""
        self.set(SOURCE, SOURCE.hold_in_range(replace(self._store[SOURCE], kind=kind), self._store.sample_rate))

    def toggle_replay(self) -> None:
        source, before = self._store[SOURCE], self._kind_before_replay
        self.choose_kind("replay" if source.kind != "replay" else before if before != "file" or source.path else "mic")

    def listen_to_take(self) -> None:
        """In Bypass, since it has been through the filter once."""
        with self._store.lock:
            self._is_listen_lent |= not self._store[LISTEN]
            self._store.restore({BYPASS: True, LISTEN: True})

    def holds_listen_back(self) -> bool:
        """Asked once the route has been checked, since only then is it known where the sound would go."""
        with self._store.lock:
            is_pressed, self._is_listen_pressed = self._is_listen_pressed, False
            if is_held := is_pressed and self._store[SOURCE].kind == "mic" and self._warn_of_laptop():
                self._store.set(LISTEN, False)
            return is_held

    def _choose_source(self, source: Source) -> None:
        before, is_listening = self._store[SOURCE], self._store[LISTEN]
        if source.kind == "replay" and before.kind != "replay":
            is_heard = before.kind == "mic" and is_listening and not self._is_listen_pressed
            self._kind_before_replay, self._heard_on = before.kind, places(self._present()) if is_heard else None
            self._is_listen_lent = is_listening = True
        elif source.kind == "mic" and before.kind != "mic" and is_listening and not self._is_listen_lent:
            is_listening = not self._warn_of_laptop()
        self._store.restore({SOURCE: source, LISTEN: is_listening})

    def _keep_circuit_quiet(self, changes: Values) -> Values:
        """Its test signal starts only when asked for, and afterwards its wires would still close a loop."""
        was_circuit, is_circuit = (each.get(SOURCE, self._store[SOURCE]).is_circuit for each in ({}, changes))
        if was_circuit == is_circuit:
            return changes
        is_asked_for = is_circuit and changes.get(LISTEN, False) and not self._store[LISTEN]
        return {**({PANEL: "bench"} if is_circuit else {}), **changes, LISTEN: is_asked_for}

    def _keep_microphone_shut(self, changes: Values) -> Values:
        """Replay may be playing on loudspeakers, so its Listen is not the microphone's, whoever changes the source."""
        before = self._store[SOURCE]
        if self._is_listen_lent and changes.get(SOURCE, before).kind == "mic" != before.kind:
            self._is_listen_lent = False
            changes = changes if self._heard_on == places(self._present()) else {**changes, LISTEN: False}
        if not changes.get(LISTEN, True):
            self._is_listen_pressed = self._is_listen_lent = False
            self._heard_on = None
        return changes

    def _warn_of_laptop(self) -> bool:
        """Once in a run."""
        if self._has_warned or not is_laptop_on_speakers(self._present()):
            return False
        self._has_warned = True
        self._notices.post("muted", LAPTOP, Level.WARNING, offers=(Offer.REPLAY,))
        return True
