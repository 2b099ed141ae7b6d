"""The life cycle of the parts that follow the running sound."""

from ..audio.devices.stream_plans import Opened
from ..audio.realtime.shared import SharedBlock
from ..state.store import Store
from ..system.control_loop import Controlled


class LivePart(Controlled):
    """The engine calls these methods on the control thread. A part overrides those that it needs."""

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store.loop)
        self._store, self._shared, self._notices = store, shared, store.loop.notices

    def start_stream(self, opened: Opened) -> None:
        """Prepare for a new stream, which has not yet run. The store has its sample rate."""

    def update(self) -> None:
        """Take in the sound that has come since the last call. It is called about 25 times a second."""

    def stop_stream(self) -> None:
        """Take note that the stream's device has been lost."""
