"""Makes and watches a JACK stream's links. PortAudio links only to a client's first ports, and never looks again."""

import contextlib
import errno
import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ..devices.listing import DIRECTIONS, Device, Direction
from ..devices.stream_plans import Format, Pair
from .pinning import NAME, environment
from .portaudio import PortAudioError

PORTS_TIMEOUT_S = 1.0
OWN_PORT = re.compile(rf"{NAME}(-\d+)?:(in|out)_\d+")

Link = tuple[int, str]  # the index of one of lowcut's ports, and the name of the port at the other end


class Patch(NamedTuple):
    """What the user has done by hand to one side's links. It is done again when the stream is reopened."""

    added: frozenset[Link] = frozenset()
    removed: frozenset[int] = frozenset()  # lowcut's ports that were taken off the device
    additions: int = 0  # how often a link to a card was added

    @property
    def has_changes(self) -> bool:
        return bool(self.added or self.removed)


Patches = tuple[Patch, Patch]  # the input's and the output's
NO_PATCHES: Patches = Patch(), Patch()


class _Side:
    def __init__(self, client: Any, direction: Direction, own: list[str], usual: list[str], patch: Patch) -> None:
        self._client, self._is_input, self.own, self.patch = client, direction == "input", own, patch
        self._usual = set(enumerate(usual))
        self.links: set[Link] = set()

    def link(self, portaudios_choice: list[str]) -> None:
        import jack

        here, made = self._present_ports(), self._read_links()
        # A port that is missing now is forgotten, or it would get the microphone unchecked when it came back.
        self.patch = self.patch._replace(added=frozenset(link for link in self.patch.added if link[1] in here))
        self.links = {(index, port) for index, port in self._usual if index not in self.patch.removed}
        self.links |= {(index, port) for index, port in self.patch.added if index < len(self.own)}
        for link in (made & set(enumerate(portaudios_choice))) - self.links:
            self._client.disconnect(*self._ends(link))
        for link in self.links - made:
            try:
                self._client.connect(*self._ends(link))
            except jack.JackErrorCode as error:
                if error.code == errno.EEXIST:  # a patchbay was quicker
                    continue
                if link in self._usual:
                    raise
                self.links.remove(link)

    def look(self, is_device_here: Callable[[], bool]) -> None:
        """Links that have gone with the device were not removed by the user, so the patch then stays as it is."""
        if (links := self._read_links()) == self.links:
            return
        if is_device_here():
            here, (added, _, additions) = self._present_ports(), self.patch
            self.patch = Patch(
                frozenset({link for link in added if link[0] >= len(self.own)} | (links - self._usual)),
                frozenset(index for index, _ in self._usual - links),
                additions + any(here.get(port) for _, port in links - self.links),
            )
        self.links = links

    def _present_ports(self) -> dict[str, bool]:
        """Each with whether it is a card's."""
        return {port.name: port.is_physical for port in self._client.get_ports(is_audio=True)}

    def _read_links(self) -> set[Link]:
        return {(n, port.name) for n, own in enumerate(self.own) for port in self._client.get_all_connections(own)}

    def _ends(self, link: Link) -> tuple[str, str]:
        return (link[1], self.own[link[0]]) if self._is_input else (self.own[link[0]], link[1])


@contextlib.contextmanager
def _as_portaudio_error() -> Iterator[None]:
    try:
        import jack
    except (ImportError, OSError) as error:
        raise PortAudioError(f"JACK's library: {error}") from error
    try:
        yield
    except jack.JackError as error:
        raise PortAudioError(str(error)) from error


def _retrying(action: Callable[[], None]) -> None:
    """PipeWire shows a client's ports a moment late, and hides them while the graph changes its rate or its driver."""
    deadline_s = time.monotonic() + PORTS_TIMEOUT_S
    while time.monotonic() < deadline_s:
        with contextlib.suppress(PortAudioError), _as_portaudio_error():
            return action()
        time.sleep(0.005)
    with _as_portaudio_error():
        action()


class JackLinks:
    """A client with no ports, which is never activated, and so takes no part in the server's cycles.

    Make it before the stream. The stream's ports are then the new ones, whatever the server has called its client.
    """

    def __init__(self, pair: Pair, format: Format) -> None:
        self._pair, self._format, self._sides = pair, format, []
        with _as_portaudio_error():
            import jack

            self._client: Any = jack.Client(f"{NAME} links", no_start_server=True)
            self._old_ports = set(self._ports())
            self._sources = self._ports_of(pair.input, "input")
            self._sinks = self._ports_of(pair.output, "output")

    def adopt_stream(self, patches: Patches) -> None:
        """Find the ports of the stream that has just been opened."""
        format = self._format
        if len(self._sources) < format.input_channels or len(self._sinks) < max(format.outputs_used, default=0):
            raise PortAudioError("its ports have gone")
        _retrying(lambda: self._find_sides(format, patches))

    def _find_sides(self, format: Format, patches: Patches) -> None:
        new = [name for name in self._ports() if OWN_PORT.fullmatch(name) and name not in self._old_ports]
        new.sort(key=lambda name: int(name.rpartition("_")[2]))
        inputs, outputs = ([name for name in new if kind in name] for kind in (":in_", ":out_"))
        if (len(inputs), len(outputs)) != (format.input_channels, format.output_channels):
            raise PortAudioError("JACK does not show lowcut's ports")
        sinks = [self._sinks[number - 1] for number in format.outputs_used]
        self._sides = [
            _Side(self._client, "input", inputs, self._sources[: len(inputs)], patches[0]),
            _Side(self._client, "output", outputs, sinks, patches[1]),
        ]

    def link(self) -> None:
        for side, devices_ports in zip(self._sides, (self._sources, self._sinks), strict=True):
            _retrying(partial(side.link, devices_ports))

    def look(self) -> Patches:
        for side, device, direction in zip(self._sides, self._pair, DIRECTIONS, strict=True):
            with contextlib.suppress(PortAudioError), _as_portaudio_error():  # a port went between two calls
                side.look(lambda device=device, direction=direction: bool(self._ports_of(device, direction)))
        return self._sides[0].patch, self._sides[1].patch

    @property
    def is_output_unlinked(self) -> bool:
        return bool(self._sides[1].own) and not self._sides[1].links

    def close(self) -> None:
        self._client.close()

    def _ports(self, **kind: bool) -> list[str]:
        return [port.name for port in self._client.get_ports(is_audio=True, **kind)]

    def _ports_of(self, device: Device | None, direction: Direction) -> list[str]:
        if device is None:
            return []
        kind = {"is_output" if direction == "input" else "is_input": True}
        if (node := device.node(direction)) is None:
            return [name for name in self._ports(**kind) if name.startswith(f"{device.name}:")]
        # Two of PipeWire's devices can share one client's name. This makes its libjack list the ports of one alone. It
        # would also match a name that starts with the same text, and hence the sign.
        with environment({"PIPEWIRE_NODE": f"+{node.serial}"}):
            return self._ports(**kind)
