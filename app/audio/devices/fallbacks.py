"""Lists the devices that the user wants, and the fallbacks to use when those are not available."""

from dataclasses import replace
from typing import NamedTuple

from .listing import NO_INPUT, DeviceName, Direction
from .stream_plans import Pair, Request


class Attempts(NamedTuple):
    """The requests to try when opening a stream, in order: first the wanted ones, then the fallbacks."""

    wanted: list[Request]
    fallbacks: list[Request]  # If one of these is used, the user is told why.


def with_exact_devices(request: Request, pair: Pair) -> Request:
    """Return a copy of the request that names exactly the devices of `pair`."""
    return replace(
        request,
        input=pair.input.full_name if pair.input else NO_INPUT,
        output=pair.output.full_name if pair.output else None,
    )


def _any_input(request: Request) -> DeviceName | None:
    """Return the input to request when any input device will do.

    That is None, which means the system's default input. But if `request` asks for no input at all, it is NO_INPUT.
    """
    return NO_INPUT if request.input == NO_INPUT else None


def at_start(flags: Request, remembered: Request) -> Attempts:
    """Return the requests to try at startup. Command-line flags override the saved settings.

    A saved device falls back to the default if it is missing. A device named by a flag has no fallback.
    """
    full = replace(remembered, **{field: value for field, value in vars(flags).items() if value is not None})
    without_input, without_output = replace(full, input=flags.input), replace(full, output=flags.output)
    return Attempts([full], [without_input, without_output, replace(without_input, output=flags.output)])


def following(request: Request) -> Attempts:
    """Return requests that use the chosen devices if they are available, and the system's defaults otherwise."""
    return at_start(Request(input=_any_input(request)), request)


def on_rescan(request: Request, present: Pair) -> Attempts:
    """Return the requests to try after the devices have been scanned again.

    The stream keeps its current devices, `present`, unless a missing device that the user chose has come back.
    """
    any_input = _any_input(request)
    staying = replace(
        with_exact_devices(request, present), input=present.input.full_name if present.input else any_input
    )
    full = replace(request, input=request.input or staying.input, output=request.output or staying.output)
    return Attempts([full, request], [staying, replace(request, input=any_input, output=None)])


def on_choice(request: Request, present: Pair, direction: Direction, name: DeviceName | None) -> Attempts:
    """Return the requests to try when the user chooses a new input or output device.

    A new input keeps the current output if possible, and a new output keeps the current input. That is not possible if
    the two are on different host APIs, because a stream can use only one.
    """
    staying = with_exact_devices(request, present)
    chosen = replace(staying, **{direction: name})
    if present.input is None and direction == "output":
        chosen = replace(chosen, input=request.input)
    freed = replace(chosen, output=None) if direction == "input" else replace(chosen, input=_any_input(request))
    return Attempts([chosen, freed], [staying] if present.devices else [])
