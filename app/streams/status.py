"""Where the sound stands. The supervisor replaces the whole value, so any thread reads a consistent one."""

import enum
from dataclasses import dataclass

from ..devices.listing import Device
from ..devices.stream_plans import Opened
from ..errors import LowcutError


class Phase(enum.Enum):
    STARTING = "starting"
    RUNNING = "running"
    CLOCKED = "clocked"  # no device: processing runs silently from a clock
    WAITING = "waiting"  # the device has gone, and is watched for
    FAILED = "failed"


class Listening(enum.Enum):
    MUTED = enum.auto()
    ASKED = enum.auto()  # Listen is on, and the output stays silent until its route has been checked
    HEARD = enum.auto()


@dataclass(frozen=True)
class Status:
    phase: Phase = Phase.STARTING
    opened: Opened | None = None  # the latest stream, even if it has since been lost
    devices: tuple[Device, ...] = ()
    portaudio_version: str = ""
    error: LowcutError | None = None

    @property
    def is_flowing(self) -> bool:
        return self.phase in (Phase.RUNNING, Phase.CLOCKED)
