"""Holds the devices and the stream format that the user has chosen, and what a call or a lesson adds to that choice."""

from collections.abc import MutableMapping
from dataclasses import replace
from typing import Any

from .devices.listing import NO_OUTPUT, Device, DeviceName
from .devices.stream_plans import Pair, Request


class Choices:
    """What the connection's stream should be, even while the devices for it are missing. [connection's thread]

    Any thread may read `request` and `is_silent`.
    """

    def __init__(self, saved: MutableMapping[str, Any]) -> None:
        self._saved = saved  # the fields of a Request that are kept for the next run
        self.request = Request()
        self.lesson_rate: float | None = None  # This overrides the sample rate of `request`.
        self.pair_before_silence: Pair | None = None  # set while no device can run at the lesson's rate
        self._is_input_pinned = False  # True if `request.input` was set for a call, and not by the user.

    @property
    def saved(self) -> Request:
        """The choice that the next run will start with."""
        return Request(**self._saved)

    @property
    def is_silent(self) -> bool:
        """True if no device is wanted: the user chose none, or none can run at a lesson's sample rate."""
        return self.request.output == NO_OUTPUT or self.pair_before_silence is not None

    def choose(self, **fields: Any) -> None:
        """Change these fields of `request`, and save them for the next run."""
        self.request = replace(self.request, **fields)
        self._saved.update(fields)
        self._is_input_pinned &= "input" not in fields

    def at_lesson_rate(self, request: Request) -> Request:
        """Return `request` with the lesson step's sample rate, if the step has one."""
        return replace(request, sample_rate=self.lesson_rate or request.sample_rate)

    def pin_input(self, is_in_calls: bool, microphone: Device | None) -> None:
        """While other programs get `microphone`, treat it as chosen, so that it stops following the default."""
        if is_in_calls and microphone and self.request.input is None:
            self.request, self._is_input_pinned = replace(self.request, input=microphone.full_name), True
        elif self._is_input_pinned and not is_in_calls:
            self.request, self._is_input_pinned = replace(self.request, input=None), False

    def would_change_input(self, output: DeviceName | None) -> bool:
        """True if `output` is on another host API than the chosen input. One stream cannot use two host APIs."""
        return len({name.host_api for name in (self.request.input, output) if name and name.host_api}) > 1
