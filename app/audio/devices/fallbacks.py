"""Which devices the user wants, and what to settle for when they are not to be had."""

from dataclasses import replace
from typing import NamedTuple

from .listing import NO_INPUT, DeviceName, Direction
from .stream_plans import Pair, Request


class Attempts(NamedTuple):
    wanted: list[Request]
    fallbacks: list[Request]  # the user is told why one of these is in use


def with_exact_devices(request: Request, pair: Pair) -> Request:
    """The same settings, for exactly these devices."""
    return replace(
        request,
        input=pair.input.full_name if pair.input else NO_INPUT,
        output=pair.output.full_name if pair.output else None,
    )


def _any_input(request: Request) -> DeviceName | None:
    """The default input, unless the user asked for none."""
    return NO_INPUT if request.input == NO_INPUT else None


def at_start(flags: Request, remembered: Request) -> Attempts:
    """Flags win. A remembered device may be missing, but one named by a flag may not."""
    full = replace(remembered, **{field: value for field, value in vars(flags).items() if value is not None})
    without_input, without_output = replace(full, input=flags.input), replace(full, output=flags.output)
    return Attempts([full], [without_input, without_output, replace(without_input, output=flags.output)])


def following(request: Request) -> Attempts:
    """The chosen devices as far as they are here, and the system's defaults for the rest."""
    return at_start(Request(input=_any_input(request)), request)


def on_rescan(request: Request, present: Pair) -> Attempts:
    """Stay on the present devices, unless one that the user chose has come back."""
    any_input = _any_input(request)
    staying = replace(
        with_exact_devices(request, present), input=present.input.full_name if present.input else any_input
    )
    full = replace(request, input=request.input or staying.input, output=request.output or staying.output)
    return Attempts([full, request], [staying, replace(request, input=any_input, output=None)])


def on_choice(request: Request, present: Pair, direction: Direction, name: DeviceName | None) -> Attempts:
    """The other side stays if it can. It must move when the choice is on another host API."""
    staying = with_exact_devices(request, present)
    chosen = replace(staying, **{direction: name})
    if present.input is None and direction == "output":
        chosen = replace(chosen, input=request.input)
    freed = replace(chosen, output=None) if direction == "input" else replace(chosen, input=_any_input(request))
    return Attempts([chosen, freed], [staying] if present.devices else [])
