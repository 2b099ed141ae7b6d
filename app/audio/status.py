"""The types that `Connection` shares with the rest of the program: its status, its events and the program's needs."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import LowcutError
from ..state.monitoring import Mute, Report, RouteChanged, Stage
from .devices.listing import Device
from .devices.stream_plans import Opened


class Phase(enum.Enum):
    STARTING = "starting"
    RUNNING = "running"
    CLOCKED = "clocked"  # There is no device. A timer drives the processing, silently.
    WAITING = "waiting"  # The device has gone, and the connection is waiting for it to return.
    FAILED = "failed"


@dataclass(frozen=True)
class Status:
    """A snapshot of the connection to the sound card: its state (such as running), its stream and the known devices."""

    phase: Phase = Phase.STARTING
    opened: Opened | None = None  # the latest stream, even if it has since been lost
    devices: tuple[Device, ...] = ()
    portaudio_version: str = ""
    error: LowcutError | None = None
    is_on_standby: bool = False  # True if the running stream has been closed for as long as nothing needs it.
    lesson_rate: float | None = None  # the lesson step's sample rate that the connection has last followed

    @property
    def is_flowing(self) -> bool:
        """True if audio is being processed, either on a device or silently, driven by a timer."""
        return self.phase in (Phase.RUNNING, Phase.CLOCKED)


class Needs(NamedTuple):
    """What the program currently needs from the audio stream."""

    stage: Stage
    input_channels: int  # 0 means that any number is enough.
    uses_microphone: bool
    is_recording: bool
    is_in_calls: bool  # True if other programs get the microphone, which must then not follow the system's default.
    is_stream_unused: bool  # True if nothing hears, shows or records the stream, while a call has a stream of its own.

    @property
    def is_listening(self) -> bool:
        return self.stage is not Stage.MUTED


@dataclass(frozen=True)
class StreamOpened:
    """Event: a stream has been opened and is about to start. If the handler raises LowcutError, the run ends."""

    opened: Opened


class StreamLost:
    """Event: the stream has stopped, and the connection is waiting for its devices."""


class Standby:
    """Event: the stream has been closed until something needs it again."""


@dataclass(frozen=True)
class ReadyForTake:
    """Event: `Connection.prepare_take` has finished, so the recording can start."""

    was_reopened: bool


ConnectionEvent = StreamOpened | StreamLost | Standby | ReadyForTake | Mute | RouteChanged | Report
