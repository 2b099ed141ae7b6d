"""Which step of the latency ladder each pair of devices is on."""

import time

from ..devices import latency
from ..devices.stream_plans import Opened, Pair


class LatencySearch:
    """[supervisor thread], but `proven_ms` is replaced and never altered, so [any thread] may read it."""

    def __init__(self) -> None:
        self.proven_ms: dict[str, float] = {}  # by pair of devices, and kept between runs
        self._tried: tuple[str, float] | None = None  # the pair that is being searched, and its step
        self._clean_spell_s = latency.CLEAN_SPELL_S
        self._lowered_s = -latency.LONGEST_CLEAN_SPELL_S
        self._lowered_from_ms = 0.0

    def safe_step_ms(self, is_heard: bool) -> float:
        """The least for a take. A step that was lowered a moment ago has not shown that it holds."""
        is_on_trial = time.monotonic() - self._lowered_s < latency.DROPOUT_MEMORY_S
        return self._lowered_from_ms * is_on_trial if is_heard else max(self._lowered_from_ms, latency.MUTED_TAKE_MS)

    def step_ms_for(self, pair: Pair) -> float:
        if self._tried and self._tried[0] == str(pair):
            return self._tried[1]
        return min(self.proven_ms.get(str(pair)) or latency.first_step_ms(pair), latency.HIGHEST_REMEMBERED_MS)

    def prove(self, opened: Opened) -> None:
        step_ms = min(opened.step_ms, latency.HIGHEST_REMEMBERED_MS)
        if self.proven_ms.get(str(opened.pair)) != step_ms:
            self.proven_ms = self.proven_ms | {str(opened.pair): step_ms}

    def raise_step(self, opened: Opened) -> bool:
        """Go to the next larger buffer. False if there is none."""
        if time.monotonic() - self._lowered_s < latency.DROPOUT_MEMORY_S:  # it was lowered too soon
            self._clean_spell_s = min(2 * self._clean_spell_s, latency.LONGEST_CLEAN_SPELL_S)
            self._lowered_s = -latency.LONGEST_CLEAN_SPELL_S
        if step_ms := latency.next_step_ms(opened.step_ms):
            self._tried = str(opened.pair), step_ms
        return step_ms is not None

    def lower_step(self, opened: Opened, clean_s: float) -> bool:
        """True if it is time to try the lowest step again."""
        first_ms = max(latency.first_step_ms(opened.pair), latency.least_step_ms(opened.portaudio_devices))
        if opened.step_ms <= first_ms or clean_s < self._clean_spell_s:
            return False
        self._tried, self._lowered_s = (str(opened.pair), first_ms), time.monotonic()
        self._lowered_from_ms = opened.step_ms
        return True

    def give_up(self) -> None:
        """End the search, because the device itself has failed."""
        self._tried = None

    def forget(self, pair: Pair) -> None:
        self._tried, self._clean_spell_s = None, latency.CLEAN_SPELL_S
        self.proven_ms = {name: step_ms for name, step_ms in self.proven_ms.items() if name != str(pair)}
