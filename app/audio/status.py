"""The stream's status. Only the `Opener` sets it, and replaces it whole, so any thread reads a consistent one."""

import enum
from dataclasses import dataclass

from ..errors import LowcutError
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
    phase: Phase = Phase.STARTING
    opened: Opened | None = None  # the latest stream, even if it has since been lost
    devices: tuple[Device, ...] = ()
    portaudio_version: str = ""
    error: LowcutError | None = None

    @property
    def is_flowing(self) -> bool:
        return self.phase in (Phase.RUNNING, Phase.CLOCKED)
