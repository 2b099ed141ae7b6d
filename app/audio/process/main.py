"""The audio process. It owns PortAudio and the callback, and runs the commands that its parent sends over a pipe.

PortAudio runs in a separate process because it can hang for ever, or abort, when a device or a sound server dies. A
stuck process can be killed and replaced, but a stuck thread cannot.
"""

import gc
import importlib
import os
import queue
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import NoReturn

from ....dsp.kernels.precompiled import IS_BUNDLE
from ...system.spawn import Parent
from ..devices.latency import Buffering
from ..devices.listing import JACK, Device, Node
from ..devices.server_devices import LINKED_JACK
from ..devices.stream_plans import Format, Pair
from ..realtime.layout import GuardState
from ..realtime.loading import load_callback
from ..realtime.processor import Processor
from ..realtime.shared import SharedBlock
from . import portaudio
from .clock import ClockStream
from .guard import Guard
from .jack_links import NO_PATCHES, JackLinks, Patches
from .libpipewire import PipeWireError
from .pinning import pinned_to_nodes
from .pipewire_filter import FilterStream
from .sound_server import ServerState, query_server

GUARDING_INTERVAL_S, IDLE_INTERVAL_S, LINKS_INTERVAL_S, FILTER_INTERVAL_S = 0.02, 0.05, 0.2, 0.25
# The timeout for a fade-out. The fade reaches zero in 90 ms, but never finishes if the stream is dead.
LONGEST_FADE_S = 0.25
LONGEST_DRAIN_S = 0.4
EXIT_TIMEOUT_S = 0.7


class AudioProcess:
    """Owns the audio stream, and runs the parent process's commands. [audio process, main thread]

    Each public method is a command.
    """

    def __init__(self, will_play: bool) -> None:
        self._parent = Parent(EXIT_TIMEOUT_S)
        # Much of a scan is waiting for servers, and Numba can load meanwhile.
        self._importing = threading.Thread(target=importlib.import_module, args=["numba"], daemon=True)
        if will_play and not IS_BUNDLE:
            self._importing.start()
        self._scanned: list[Device] = []
        self._has_used_jack = self._is_client_withheld = False  # Both are reset by each scan.
        self._links: JackLinks | None = None
        self._patches = NO_PATCHES
        self._links_due_s = 0.0
        self._stream: portaudio.Stream | ClockStream | FilterStream | None = None
        self._processor: Processor | None = None
        self._guard: Guard | None = None  # None unless the stream is running

    def scan(self, libjack: Path | None = None) -> tuple[list[Device], ServerState]:
        """Return PortAudio's devices and the sound server's state.

        `libjack` is the path of PipeWire's JACK library to load, and must be the same in every call. lowcut uses that
        library only as a way to open the sound server's devices. So the extra JACK devices that it brings are left out.
        """
        if libjack:
            portaudio.load_libjack(libjack)
        self._rescan()
        listed = [each for each in self._scanned if not (libjack and each.uses_libjack) or each.name == LINKED_JACK]
        return listed, self.query_server()

    def _rescan(self, has_jack_client: bool = True) -> None:
        self._scanned = portaudio.scan(has_jack_client)
        self._has_used_jack = False
        self._is_client_withheld = not has_jack_client

    def _renew_pipewire_client(self, is_wanted: bool, period_s: float) -> None:
        """Create, replace or remove the JACK client through which PortAudio talks to PipeWire, to suit the next stream.

        An old client must be replaced, because only a new one gets a new period (block size) and numbers its ports from
        0. A client that is not wanted is removed, because PipeWire would keep running at that client's period.
        """
        has_client = any(device.is_pipewire_jack for device in self._scanned)
        if not (has_client or self._is_client_withheld):
            return
        is_stale = is_wanted and (portaudio.ask_pipewire_for_period(period_s) or self._has_used_jack)
        if is_stale or has_client != is_wanted:
            self._rescan(is_wanted)

    def query_server(self) -> ServerState:
        return query_server()

    def portaudio_version(self) -> str:
        return portaudio.version()

    def load(self, shared_name: str) -> bool:
        """Load the callback and attach to the shared memory.

        Return True if the compiled code is cached for the next start.
        """
        if self._importing.is_alive():
            self._importing.join()
        self._callback = load_callback(lambda: self._parent.send(("compiling", None)))
        self._shared = SharedBlock(shared_name)
        gc.freeze()
        gc.enable()
        return self._callback.is_cached

    def open(
        self, pair: Pair, portaudio_pair: Pair, format: Format, buffering: Buffering, patches: Patches
    ) -> tuple[float, float | None, bool]:
        """Open a stream, and return its actual sample rate, its latency, and whether that latency can be trusted.

        If `pair` has no devices, the stream is a silent one that is driven by a timer.
        """
        is_on_jack = bool(portaudio_pair.devices) and portaudio_pair.host_api == JACK
        outputs = () if is_on_jack else format.outputs_used
        self._processor = Processor(self._shared, format.input_channels, format.output_channels, outputs)
        self._patches = patches
        userdata = self._processor.address
        if not pair.devices:
            self._stream = ClockStream(format.sample_rate, buffering.block_frames, self._callback.function, userdata)
            return self._stream.sample_rate, None, True
        self._renew_pipewire_client(any(device.uses_libjack for device in portaudio_pair.devices), buffering.latency_s)
        try:
            portaudio_pair = portaudio.as_scanned(portaudio_pair, self._scanned)
            self._links = JackLinks(pair, format) if is_on_jack else None
            with pinned_to_nodes(pair, portaudio_pair, self._shared.counters.address_of("dropouts")):
                self._stream = portaudio.Stream(portaudio_pair, format, buffering, self._callback.address, userdata)
            self._has_used_jack = is_on_jack
            if self._links:
                self._links.adopt_stream(patches)
        except portaudio.PortAudioError:
            self.close()
            raise
        return self._stream.sample_rate, self._stream.latency_s, self._stream.is_latency_trusted

    def open_pipewire_filter(self, microphone: Node, format: Format) -> float:
        """Open a stream from `microphone` to lowcut's virtual microphone on PipeWire, and return its sample rate."""
        self._processor = Processor(self._shared, format.input_channels, format.output_channels, format.outputs_used)
        self._stream = FilterStream(microphone, format, self._callback.address, self._processor.address)
        return self._stream.sample_rate

    def start(self) -> None:
        """Start the open stream, make its JACK links, and start the feedback guard."""
        if not (self._stream and self._processor):
            raise portaudio.PortAudioError("it has gone")
        self._processor.prepare(self._stream.sample_rate)
        self._shared.server["sample_rate"] = self._stream.sample_rate
        self._shared.server["is_unlinked"] = False
        self._processor.fade_out()  # Stay silent until the links that PortAudio makes at the start have been corrected.
        if self._links:
            self._links.link()
        self._stream.start()
        if self._links:
            self._links.link()
            self._shared.server["is_unlinked"] = self._links.is_output_unlinked
        self._processor.fade_in()
        self._guard = Guard(self._shared, self._processor, self._stream.latency_s or 0)
        self._links_due_s = time.monotonic() + LINKS_INTERVAL_S

    def patches(self) -> Patches:
        """Return the stream's JACK port connections that the user has added or removed by hand."""
        return self._patches

    def is_active(self) -> bool:
        return self._stream is not None and self._stream.is_active

    def close(self) -> Patches:
        """Fade out and close the stream. Return the user's changes to its JACK links."""
        if self._stream:
            if self._guard:
                self._fade_out()
                self._check_links()
            self._stream.close()
        if self._links:
            self._links.close()
        self._stream = self._processor = self._guard = self._links = None
        return self._patches

    def _fade_out(self) -> None:
        """Fade the output out, and wait until the device has played the fade."""
        assert self._stream and self._processor
        self._processor.fade_out()
        counters = self._shared.counters
        deadline_s = time.monotonic() + LONGEST_FADE_S
        silent_frames_needed = (self._stream.latency_s or 0) * self._stream.sample_rate + 2 * counters["block_frames"]
        deadline_s += min(self._stream.latency_s or 0, LONGEST_DRAIN_S)
        # Closing discards whatever the device has not played yet, so wait until the silence has reached it.
        while counters["frames"] - counters["audible_frame"] < silent_frames_needed and time.monotonic() < deadline_s:
            time.sleep(0.005)

    def _poll(self) -> None:
        """Do the periodic work of a running stream.

        Look for acoustic feedback, and synthesise the selected sound if it is not ready yet. On JACK, also check the
        sample rate and the port connections. Close a stream whose device has gone, which the parent then notices.
        """
        if self._stream and self._stream.has_lost_device:
            self.close()
        if self._processor and self._guard:
            self._guard.update()
            self._processor.load_chosen_loop()
            if isinstance(self._stream, FilterStream) or (self._links and isinstance(self._stream, portaudio.Stream)):
                self._shared.server["sample_rate"] = self._stream.present_rate
            if self._links and time.monotonic() > self._links_due_s:
                self._check_links()

    def _check_links(self) -> None:
        """Read the stream's JACK links, and publish any change in the shared memory."""
        self._links_due_s = time.monotonic() + LINKS_INTERVAL_S
        server = self._shared.server
        if self._links:
            before, self._patches = self._patches, self._links.read_changes()
            server["is_unlinked"] = self._links.is_output_unlinked
            if self._patches != before:
                server["patch_changes"] += 1

    @property
    def _poll_interval_s(self) -> float | None:
        """How long to wait for a command before the next `_poll`, or None if there is nothing to poll."""
        if not self._stream:
            return None
        if isinstance(self._stream, FilterStream):  # Only its sample rate is polled.
            return FILTER_INTERVAL_S
        return GUARDING_INTERVAL_S if self._guard and self._guard.state is not GuardState.RESTING else IDLE_INTERVAL_S

    def _serve(self) -> None:
        """Run the parent's commands until the pipe closes, and poll the stream between them."""
        self._parent.send(("result", None))
        while True:
            self._poll()
            try:
                command = self._parent.messages.get(timeout=self._poll_interval_s)
            except queue.Empty:
                continue
            if command is None:
                self.close()
                portaudio.shut_down()
                return
            method_name, arguments = command
            try:
                self._parent.send(("result", getattr(self, method_name)(*arguments)))
            except (portaudio.PortAudioError, PipeWireError) as error:
                self._parent.send(("error", error))


def main(purpose: str) -> NoReturn:
    """Run the audio process until its parent ends it.

    `purpose` is "play", or "scan" for a process that only lists devices.
    """
    # Block SciPy. If it is installed, Numba spends 0.15 s importing it, although it is not needed.
    sys.modules["scipy"] = None  # pyright: ignore[reportArgumentType]
    gc.disable()  # Garbage collection would slow the imports. `load` enables it again.
    # Keep a reference here, so that an exception cannot free memory that a running stream uses.
    process = AudioProcess(will_play=purpose == "play")
    try:
        process._serve()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
