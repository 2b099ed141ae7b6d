"""The switch “Use in calls”, which gives other programs a microphone that carries the user's filter."""

from ..audio.call_feed import CallFeed, CallStatus
from ..audio.connection import Connection
from ..audio.devices.call_route import CallRefused
from ..audio.devices.listing import DeviceName, has_name
from ..audio.devices.stream_plans import Opened
from ..audio.realtime.shared import SharedBlock
from ..notices import Level
from ..state.declarations import CHANNEL, VIRTUAL_MIC, clamped
from ..state.filter_design import coefficients_for
from ..state.layers import Change, Origin
from ..state.store import FILTERS, SIDE, VOICE_INPUT, Store
from ..system.control_loop import Controlled, command
from .controls import channel_map_for, write_filter
from .input_watch import VoiceFinder

TOPIC = "call switch"
CHANNEL_INTERVAL_S = 0.2


class VirtualMicrophone(Controlled):
    """Turns the feed to other programs on and off, and gives it the user's own filter and input channel.

    Those are the only two settings that reach the feed. A lesson's filter does not.
    """

    def __init__(self, store: Store, connection: Connection) -> None:
        super().__init__(store.loop)
        self._store, self._notices, self._connection = store, store.loop.notices, connection
        self._feed = CallFeed(
            connection,
            self._notices,
            lambda: store[VIRTUAL_MIC],
            lambda: self._channel == "stereo",
            self._start_feed,
            self._refuse,
        )
        self.start, self.close = self._feed.start, self._feed.stop
        self._stream: tuple[SharedBlock, Opened] | None = None  # the feed's latest stream
        self._channel = store[CHANNEL]
        self._voice_inputs: dict[DeviceName | None, str] = {}  # where the channel `auto` found a voice, by microphone
        self._voice_finder: VoiceFinder | None = None
        self._has_given_directions = False
        self.refusal: CallRefused | None = None  # why the switch has turned itself off
        store.subscribe(self._follow_switch, [VIRTUAL_MIC])
        store.subscribe(self._publish_filter, [*FILTERS.values(), SIDE])
        store.subscribe(self._follow_channel, [CHANNEL])
        self.loop.every(CHANNEL_INTERVAL_S, self._choose_channel)

    @property
    def status(self) -> CallStatus:
        return self._feed.status

    @property
    def shared(self) -> SharedBlock | None:
        """The shared memory of the feed's stream, from which its levels can be read."""
        return self._stream and self._stream[0]

    def _choose_channel(self) -> None:
        """Give the feed the input channel that lowcut has chosen for the feed's microphone.

        The stream that the user listens to may be on standby, or on another microphone while the feed's is missing. So
        the feed also looks for the voice itself.
        """
        if not self._stream:
            return
        microphone, opened = self._connection.chosen.input, self._connection.status.opened
        if opened and opened.pair.input and has_name(opened.pair.input, microphone):
            if self._channel.isdigit() and int(self._channel) > opened.pair.input.input_channels:
                self._channel = "auto"
            if voice_input := self._store[VOICE_INPUT]:
                self._voice_inputs.setdefault(microphone, voice_input)
        if microphone not in self._voice_inputs and self._voice_finder and (voice_input := self._voice_finder.find()):
            self._voice_inputs[microphone] = voice_input
        self._publish_channel()

    def _follow_switch(self, _change: Change) -> None:
        self._notices.clear(TOPIC)
        self.refusal = None
        self._has_given_directions = False
        self._feed.wake()

    def _follow_channel(self, change: Change) -> None:
        if change.origin is not Origin.PROGRAM:
            self._channel = change.new
            self._publish_channel()

    @command
    def _start_feed(self, shared: SharedBlock, opened: Opened) -> None:
        """Set the audio callback's controls for a stream of the feed that is about to start."""
        self._stream = shared, opened
        shared.controls["wet"] = shared.controls["gain"] = 1.0
        self._publish_filter()
        self._voice_finder = (
            VoiceFinder(shared, opened.format.sample_rate) if opened.format.input_channels > 1 else None
        )
        self._choose_channel()
        if not self._has_given_directions and opened.pair.output:
            self._has_given_directions = True
            self._notices.post(TOPIC, f"In your call, choose “{opened.pair.output.name_as_input}” as the microphone.")

    @command
    def _refuse(self, error: CallRefused) -> None:
        self._store.update({VIRTUAL_MIC: False}, Origin.PROGRAM)
        self.refusal = error
        self._notices.post(TOPIC, str(error), Level.PROBLEM)

    def _publish_filter(self, _change: Change | None = None) -> None:
        if self._stream:
            shared, opened = self._stream
            users_filter, sample_rate = self._store[FILTERS[self._store[SIDE]]], opened.format.sample_rate
            assert users_filter
            write_filter(shared.controls, coefficients_for(clamped(users_filter, sample_rate), sample_rate))

    def _publish_channel(self) -> None:
        if self._stream:
            automatic = self._voice_inputs.get(self._connection.chosen.input, "1")
            self._stream[0].controls["channel_map"] = channel_map_for(
                automatic if self._channel == "auto" else self._channel
            )
