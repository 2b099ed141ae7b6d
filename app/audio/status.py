"""What the connection publishes, what it reports as events, and what it is told about the rest of the program."""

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
    CLOCKED = "clocked"  # no device: processing runs silently from a clock
    WAITING = "waiting"  # the device has gone, and is watched for
    FAILED = "failed"


@dataclass(frozen=True)
class Status:
    """A snapshot of the connection."""

    phase: Phase = Phase.STARTING
    opened: Opened | None = None  # the latest stream, even if it has since been lost
    devices: tuple[Device, ...] = ()
    portaudio_version: str = ""
    error: LowcutError | None = None

    @property
    def is_flowing(self) -> bool:
        return self.phase in (Phase.RUNNING, Phase.CLOCKED)


class Needs(NamedTuple):
    """What the program needs of its stream at this moment."""

    stage: Stage
    input_channels: int  # 0 if any number will do
    uses_microphone: bool
    is_recording: bool

    @property
    def is_listening(self) -> bool:
        return self.stage is not Stage.MUTED


@dataclass(frozen=True)
class StreamOpened:
    """A stream is about to start. A LowcutError in answer to this event ends the run."""

    opened: Opened


class StreamLost:
    pass


@dataclass(frozen=True)
class ReadyForTake:
    was_reopened: bool


ConnectionEvent = StreamOpened | StreamLost | ReadyForTake | Mute | RouteChanged | Report
