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
from ..system.control_loop import command
from .controls import channel_map_for, write_filter
from .part import LivePart

TOPIC = "call switch"


class VirtualMicrophone(LivePart):
    """Turns the feed to other programs on and off, and gives it the user's own filter and input channel.

    Those are the only two settings that reach the feed. A lesson's filter does not.
    """

    def __init__(self, store: Store, shared: SharedBlock, connection: Connection) -> None:
        super().__init__(store, shared)
        self._connection = connection
        self._feed = CallFeed(connection, self._notices, lambda: store[VIRTUAL_MIC], self._start_feed, self._refuse)
        self.start, self.close = self._feed.start, self._feed.stop
        self._stream: tuple[SharedBlock, Opened] | None = None  # the feed's latest stream
        self._channel = store[CHANNEL]
        self._voice_inputs: dict[DeviceName | None, str] = {}  # where the channel `auto` found a voice, by microphone
        self._has_given_directions = False
        self.refusal: CallRefused | None = None  # why the switch has turned itself off
        store.subscribe(self._follow_switch, [VIRTUAL_MIC])
        store.subscribe(self._publish_filter, [*FILTERS.values(), SIDE])
        store.subscribe(self._follow_channel, [CHANNEL])

    @property
    def status(self) -> CallStatus:
        return self._feed.status

    def start_stream(self, opened: Opened) -> None:
        self._feed.wake()  # The user may have chosen another microphone.

    def update(self) -> None:
        """Copy lowcut's own choices of input channel, if it made them for the feed's microphone.

        While that microphone is missing, the window may show another one, whose channels do not count.
        """
        if not self._stream:
            return
        microphone, opened = self._connection.chosen.input, self._connection.status.opened
        if opened and opened.pair.input and has_name(opened.pair.input, microphone):
            self._channel = self._store[CHANNEL]
            if voice_input := self._store[VOICE_INPUT]:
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
        self.update()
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
