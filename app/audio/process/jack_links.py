"""Makes and monitors the links (port connections) of a JACK stream.

PortAudio cannot do this job: it always links to a device's first ports, and never checks the links afterwards.
"""

import contextlib
import errno
import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ..devices.listing import DIRECTIONS, Device, Direction
from ..devices.stream_plans import Format, Pair
from .libjack import jack_client
from .pinning import NAME, environment
from .portaudio import PortAudioError

PORTS_TIMEOUT_S = 1.0
OWN_PORT = re.compile(rf"{NAME}(-\d+)?:(in|out)_\d+")

Link = tuple[int, str]  # the index of one of lowcut's ports, and the name of the port at the other end


class Patch(NamedTuple):
    """The JACK port connections that the user has added or removed by hand, on a stream's input or on its output.

    These changes are applied again when the stream is reopened.
    """

    added: frozenset[Link] = frozenset()
    removed: frozenset[int] = frozenset()  # the indices of lowcut's ports that were disconnected from the device
    additions: int = 0  # how many times the user has added a link to a sound card

    @property
    def has_changes(self) -> bool:
        return bool(self.added or self.removed)


Patches = tuple[Patch, Patch]  # the input's and the output's
NO_PATCHES: Patches = Patch(), Patch()


class _Side:
    """The JACK links of one side of a stream: its input or its output.

    `own` lists lowcut's ports, and `usual` lists the device's ports that they are linked to by default.
    """

    def __init__(self, client: Any, direction: Direction, own: list[str], usual: list[str], patch: Patch) -> None:
        self._client, self.own, self.patch = client, own, patch
        self._is_input = direction == "input"
        self._usual = set(enumerate(usual))
        self.links: set[Link] = set()

    def link(self, device_ports: list[str]) -> None:
        """Connect lowcut's JACK ports to the device's, and apply the changes that the user has made by hand.

        Any other connection that PortAudio has made to `device_ports` is removed.
        """
        import jack

        here, made = self._present_ports(), self._read_links()
        # Forget links to ports that are missing now. Otherwise such a port would get the microphone without a feedback
        # check when it came back.
        self.patch = self.patch._replace(added=frozenset(link for link in self.patch.added if link[1] in here))
        self.links = {(index, port) for index, port in self._usual if index not in self.patch.removed}
        self.links |= {(index, port) for index, port in self.patch.added if index < len(self.own)}
        for link in (made & set(enumerate(device_ports))) - self.links:
            self._client.disconnect(*self._ends(link))
        for link in self.links - made:
            try:
                self._client.connect(*self._ends(link))
            except jack.JackErrorCode as error:
                if error.code == errno.EEXIST:  # A patchbay has already made this link.
                    continue
                if link in self._usual:
                    raise
                self.links.remove(link)

    def read_changes(self, is_device_here: Callable[[], bool]) -> None:
        """Read the current JACK port connections, and record in `self.patch` those that the user added or removed.

        If the device has gone, nothing is recorded, because it was not the user who removed the device's connections.
        """
        if (links := self._read_links()) == self.links:
            return
        if is_device_here():
            is_physical = self._present_ports()
            has_new_card_link = any(is_physical.get(port) for _, port in links - self.links)
            # Keep the links of ports that this stream does not have, because a later stream may have them again.
            dormant_links = {link for link in self.patch.added if link[0] >= len(self.own)}
            self.patch = Patch(
                added=frozenset(dormant_links | (links - self._usual)),
                removed=frozenset(index for index, _ in self._usual - links),
                additions=self.patch.additions + (1 if has_new_card_link else 0),
            )
        self.links = links

    def _present_ports(self) -> dict[str, bool]:
        """Return a map from the name of each audio port to whether it belongs to a sound card."""
        return {port.name: port.is_physical for port in self._client.get_ports(is_audio=True)}

    def _read_links(self) -> set[Link]:
        return {(n, port.name) for n, own in enumerate(self.own) for port in self._client.get_all_connections(own)}

    def _ends(self, link: Link) -> tuple[str, str]:
        """Return a link's two port names in the order that JACK needs: source, then destination."""
        return (link[1], self.own[link[0]]) if self._is_input else (self.own[link[0]], link[1])


@contextlib.contextmanager
def _as_portaudio_error() -> Iterator[None]:
    """Convert JACK's errors inside the block, or a missing JACK library, to PortAudioError."""
    try:
        import jack
    except (ImportError, OSError) as error:
        raise PortAudioError(f"JACK's library: {error}") from error
    try:
        yield
    except jack.JackError as error:
        raise PortAudioError(str(error)) from error


def _retrying(action: Callable[[], None]) -> None:
    """Run `action`, and retry it for up to PORTS_TIMEOUT_S while it fails with a JACK or PortAudio error.

    Retries are needed because PipeWire lists a new client's ports only after a short delay. It also hides them while it
    changes its sample rate, or the device that provides its clock.
    """
    deadline_s = time.monotonic() + PORTS_TIMEOUT_S
    while time.monotonic() < deadline_s:
        with contextlib.suppress(PortAudioError), _as_portaudio_error():
            return action()
        time.sleep(0.005)
    with _as_portaudio_error():
        action()


class JackLinks:
    """Makes and monitors the JACK links of one stream, through a separate JACK client.

    That client has no ports and is never activated, so it takes no part in the server's audio cycles.

    Create this object before the stream. The stream's ports can then be recognised as the new ones, whatever name the
    server has given to the stream's client.
    """

    def __init__(self, pair: Pair, format: Format) -> None:
        self._pair, self._format = pair, format
        self._sides: list[_Side] = []
        with _as_portaudio_error():
            self._client = jack_client(f"{NAME} links")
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
        """Link the stream's ports to its devices, with the user's changes applied."""
        for side, devices_ports in zip(self._sides, (self._sources, self._sinks), strict=True):
            _retrying(partial(side.link, devices_ports))

    def read_changes(self) -> Patches:
        """Return the JACK port connections that the user has added or removed: first the input's, then the output's."""
        for side, device, direction in zip(self._sides, self._pair, DIRECTIONS, strict=True):
            with contextlib.suppress(PortAudioError), _as_portaudio_error():  # A port may disappear between two calls.
                side.read_changes(lambda device=device, direction=direction: bool(self._ports_of(device, direction)))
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
        # Two PipeWire devices can share one client name. PIPEWIRE_NODE makes libjack list the ports of only one. The
        # plus sign stops the serial number from also matching a name that starts with the same digits.
        with environment({"PIPEWIRE_NODE": f"+{node.serial}"}):
            return self._ports(**kind)
