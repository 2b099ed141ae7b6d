"""The base class of the components that work on the live audio."""

from ..audio.devices.stream_plans import Opened
from ..audio.realtime.layout import CHANNELS, MAP_STEREO, TAP_INPUT
from ..audio.realtime.ring import RingReader
from ..audio.realtime.shared import SharedBlock
from ..state.store import Store
from ..system.control_loop import Controlled

SOURCE_FADE_S = 0.15  # after a change of source, the previous source fades out in the ring buffer for this long


class LivePart(Controlled):
    """A component that the engine notifies when the audio stream starts, advances or stops.

    The engine calls these methods on the control thread. A subclass overrides the ones that it needs.
    """

    def __init__(self, store: Store, shared: SharedBlock) -> None:
        super().__init__(store.loop)
        self._store, self._shared, self._notices = store, shared, store.loop.notices

    def start_stream(self, opened: Opened) -> None:
        """Prepare for a new audio stream, before it starts. The parameter store already has its sample rate."""

    def update(self) -> None:
        """Process the audio that has arrived since the last call. The engine calls this about 25 times a second."""

    def stop_stream(self) -> None:
        """Handle the loss of the stream's audio device."""

    @property
    def _distinct_channels(self) -> int:
        """The number of the microphone's channels that can differ: 2 if the input channel is Stereo, or else 1."""
        return CHANNELS if self._shared.controls["channel_map"] == MAP_STEREO else 1

    def _input_reader(self, position: int | None = None) -> RingReader:
        """Return a reader of the unfiltered sound in the ring buffer, which starts at `position` or now."""
        return RingReader(self._shared, position, self._shared.ring[:, TAP_INPUT])
