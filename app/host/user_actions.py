"""Choices of source that the window and the terminal share."""

import itertools
from dataclasses import replace
from pathlib import Path

from ..state.declarations import PLAY, SOURCE
from ..state.monitoring import Asker
from ..state.source import Source
from ..state.store import Store


class UserActions:
    """[control thread]"""

    def __init__(self, store: Store) -> None:
        self._store, self._kind_before_replay = store, "mic"
        self._openings = itertools.count(1)

    def choose_kind(self, kind: str) -> None:
        """A tone keeps its frequency, and the file its name."""
        source = self._store.asked[SOURCE]
        if kind == "replay" != source.kind:
            self._kind_before_replay = source.kind
        self._store.restore({SOURCE: replace(source, kind=kind)}, Asker.USER)

    def play_file(self, path: Path, is_take: bool) -> None:
        source = Source("file", path=path, is_take=is_take, opening=next(self._openings))
        self._store.restore({SOURCE: source, PLAY: True})

    def toggle_replay(self) -> None:
        source, before = self._store[SOURCE], self._kind_before_replay
        self.choose_kind("replay" if source.kind != "replay" else before if before != "file" or source.path else "mic")
