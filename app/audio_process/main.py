"""The audio process. It owns PortAudio and the callback, and does what its parent asks over a pipe.

PortAudio can hang for good, or abort, when a device or server dies. A process can be killed and replaced; a thread
cannot.
"""

import contextlib
import gc
import importlib
import os
import pickle
import queue
import sys
import threading
import time
import traceback
from typing import Any, NoReturn

from ..devices.latency import Buffering
from ..devices.listing import JACK, Device
from ..devices.stream_plans import Format, Pair
from ..realtime.layout import GuardState
from ..realtime.processor import Processor
from ..realtime.shared import SharedBlock
from ..system.spawn import take_pipes
from . import portaudio
from .clock import ClockStream
from .guard import Guard
from .jack_links import JackLinks
from .pinning import pinned_to_nodes
from .sound_server import Desktop, look_at_desktop

GUARDING_INTERVAL_S, IDLE_INTERVAL_S, LINKS_INTERVAL_S = 0.02, 0.05, 0.2
# The fade takes 90 ms to land on zero. If the stream is dead, it never does.
LONGEST_FADE_S = 0.25
LONGEST_DRAIN_S = 0.4
EXIT_TIMEOUT_S = 0.7


class AudioProcess:
    """Its public methods are the commands. [audio process, main thread]"""

    def __init__(self, will_play: bool) -> None:
        self._command_pipe, self._replies = take_pipes()
        self._commands: queue.SimpleQueue[tuple[str, tuple] | None] = queue.SimpleQueue()
        # Much of a scan is waiting for servers, and Numba can load meanwhile.
        self._importing = threading.Thread(target=importlib.import_module, args=["numba"], daemon=True)
        if will_play:
            self._importing.start()
        self._scanned: list[Device] = []
        self._is_on_jack = False
        self._links: JackLinks | None = None
        self._links_due_s = 0.0
        self._stream: portaudio.Stream | ClockStream | None = None
        self._processor: Processor | None = None
        self._guard: Guard | None = None  # there while the stream runs

    def scan(self) -> tuple[list[Device], Desktop]:
        self._scanned = portaudio.scan()
        return self._scanned, self.look_at_desktop()

    def look_at_desktop(self) -> Desktop:
        return look_at_desktop()

    def portaudio_version(self) -> str:
        return portaudio.version()

    def load(self, shared_name: str) -> bool:
        """True if the next start will find the compiled code."""
        if self._importing.is_alive():
            self._importing.join()
        from numba.core.event import Listener, install_listener

        from ...dsp.kernels.compiling import is_kept

        send = self._send

        class Announcer(Listener):
            def on_start(self, event: Any) -> None:
                send("compiling", None)

            def on_end(self, event: Any) -> None:
                pass

        with install_listener("numba:compile", Announcer()):
            from ..realtime.callback import callback
        self._callback = callback
        self._shared = SharedBlock(shared_name)
        gc.freeze()
        gc.enable()
        return is_kept(callback)

    def open(
        self, pair: Pair, portaudio_devices: Pair, format: Format, buffering: Buffering
    ) -> tuple[float, float | None, bool]:
        """Returns the rate really opened, the latency, and whether to trust that. An empty pair opens the clock."""
        processor = Processor(self._shared, format.input_channels, format.output_channels)
        self._is_on_jack = False
        if pair.devices:
            if portaudio.needs_new_client(portaudio_devices, buffering.latency_s):
                self._scanned = portaudio.scan()
            portaudio_devices = portaudio.as_scanned(portaudio_devices, self._scanned)
            with pinned_to_nodes(pair, portaudio_devices):
                self._stream = portaudio.Stream(
                    portaudio_devices, format, buffering, self._callback.address, processor.address
                )
            self._is_on_jack = portaudio_devices.host_api == JACK
        else:
            self._stream = ClockStream(
                format.sample_rate, buffering.block_frames, self._callback.ctypes, processor.address
            )
        self._processor = processor
        return self._stream.sample_rate, self._stream.latency_s, self._stream.is_latency_trusted

    def start(self) -> None:
        assert self._stream and self._processor
        self._processor.prepare(self._stream.sample_rate)
        self._shared.server["sample_rate"], self._shared.server["is_unlinked"] = self._stream.sample_rate, False
        self._stream.start()
        self._guard = Guard(self._shared, self._processor, self._stream.latency_s or 0)

    def is_active(self) -> bool:
        return self._stream is not None and self._stream.is_active

    def close(self) -> None:
        if self._stream:
            if self._guard:
                self._fade_out()
            self._stream.close()
        if self._links:
            self._links.close()
        self._stream = self._processor = self._guard = self._links = None

    def _fade_out(self) -> None:
        assert self._stream and self._processor
        self._processor.fade_out()
        counters, deadline_s = self._shared.counters, time.monotonic() + LONGEST_FADE_S
        silent_frames_needed = (self._stream.latency_s or 0) * self._stream.sample_rate + 2 * counters["block_frames"]
        deadline_s += min(self._stream.latency_s or 0, LONGEST_DRAIN_S)
        # Closing throws away what the device has not played yet, so the silence must first get through.
        while counters["frames"] - counters["audible_frame"] < silent_frames_needed and time.monotonic() < deadline_s:
            time.sleep(0.005)

    def _poll(self) -> None:
        if self._processor and self._guard:
            self._guard.update()
            self._processor.load_chosen_loop()
            if self._is_on_jack and isinstance(self._stream, portaudio.Stream):
                self._shared.server["sample_rate"] = self._stream.present_rate
                if time.monotonic() > self._links_due_s:
                    self._links_due_s = time.monotonic() + LINKS_INTERVAL_S
                    self._links = self._links or JackLinks(portaudio.jack_client_name())
                    self._shared.server["is_unlinked"] = self._links.is_output_unlinked()

    def _send(self, kind: str, content: Any) -> None:
        with contextlib.suppress(OSError):  # the parent has gone, which the reading thread deals with
            pickle.dump((kind, content), self._replies)
            self._replies.flush()

    def _read_commands(self) -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._commands.put(pickle.load(self._command_pipe))
        # The parent closed the pipe, or died. Never outlive it, even with the main thread stuck in PortAudio.
        self._commands.put(None)
        time.sleep(EXIT_TIMEOUT_S)
        os._exit(0)

    def _serve(self) -> None:
        threading.Thread(target=self._read_commands, name="commands", daemon=True).start()
        self._send("result", None)
        while True:
            self._poll()
            try:
                is_guarding = self._guard and self._guard.state is not GuardState.RESTING
                command = self._commands.get(timeout=GUARDING_INTERVAL_S if is_guarding else IDLE_INTERVAL_S)
            except queue.Empty:
                continue
            if command is None:
                self.close()
                portaudio.shut_down()
                return
            try:
                self._send("result", getattr(self, command[0])(*command[1]))
            except portaudio.PortAudioError as error:
                self._send("error", error)


def main(purpose: str) -> NoReturn:
    """`purpose` is "play", or "scan" for a process that will open no stream."""
    # Numba would spend 0.15 s importing SciPy, where that is installed, for nothing.
    sys.modules["scipy"] = None  # pyright: ignore[reportArgumentType]
    gc.disable()  # until the imports are done, which it would slow
    # Held here, so that an error cannot free memory under a running stream.
    process = AudioProcess(will_play=purpose == "play")
    try:
        process._serve()
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)
