"""Asks the sound server (PipeWire or PulseAudio) for its devices, through pulsectl."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...state.quantities import shorten
from ..devices.listing import VIRTUAL_MICROPHONE, Direction, Node

QUERY_TIMEOUT_S = 1.5
PA_SINK_HARDWARE, NO_INDEX = 0x4, 2**32 - 1
PLACEHOLDER_SINK = "auto_null"  # the dummy sink that the server creates when it has no output


class ServerState(NamedTuple):
    """A snapshot of the sound server: its devices, when they were read, and whether it is running."""

    nodes: tuple[Node, ...] = ()
    read_s: float = 0.0  # a time on the monotonic clock, which all processes share
    has_server: bool = False
    recorders: tuple[str, ...] = ()  # the names of the programs that record from lowcut's virtual microphone


class NoLibrary(Exception):
    """The library for talking to the sound server is not available on this system."""


class NoServer(Exception):
    """The sound server is not running, or the connection to it failed."""


@contextlib.contextmanager
def connection() -> Iterator[Any]:
    """Connect to the sound server for the length of the block. Any error from the server is raised as NoServer."""
    if sys.platform != "linux":
        raise NoLibrary
    try:
        import pulsectl
        from pulsectl import _pulsectl
    except (ImportError, OSError) as error:
        raise NoLibrary from error
    # pulsectl decodes strictly, so one name that is not UTF-8 would spoil a whole list.
    _pulsectl.force_str = lambda text, *_: text.decode(errors="replace") if isinstance(text, bytes) else text
    server = pulsectl.Pulse("lowcut", connect=False)
    try:
        server.connect()  # Pass no timeout: pulsectl would wait for all of it, even after it has connected.
        yield server
    except (pulsectl.PulseError, pulsectl.PulseDisconnected, _pulsectl.pa.CallError) as error:
        raise NoServer from error
    finally:
        server.close()


def _port(device: Any) -> str:
    return device.port_active.name if device.port_active else ""


def _outputs_behind(sink: Any, sinks: list[Any], streams: list[Any]) -> tuple[tuple[str, str], ...]:
    """Return the name and the port of each output that a virtual sink, such as an equaliser, may play through.

    The server shows that output only if the sink plays through a stream of its own. EasyEffects' sink does not, so for
    such a sink the result lists every sound card that has ports.
    """
    by_index, found = {each.index: each for each in sinks}, []
    while not sink.flags & PA_SINK_HARDWARE and not sink.port_active:
        # PipeWire gives a sink and its stream the same link group. In PulseAudio, one module owns both.
        group, module = sink.proplist.get("node.link-group"), sink.owner_module
        targets = (
            by_index.get(stream.sink)
            for stream in streams
            if (stream.proplist.get("node.link-group") == group if group else stream.owner_module == module != NO_INDEX)
        )
        sink = next(filter(None, targets), None)
        if sink is None or sink in found:
            found += [card for card in sinks if card.port_active]
            break
        found.append(sink)
    return tuple((each.name, _port(each)) for each in found)


def _priority(device: Any) -> tuple[bool, float]:
    """Return a key that sorts the sound server's devices as it would when it chooses a default: the best is last."""
    priority = device.proplist.get("priority.session", "")
    return not getattr(device, "monitor_of_sink_name", None), int(priority) if priority.isdigit() else 0


def _recorders(server: Any, sources: list[Any]) -> tuple[str, ...]:
    """Return the names of the programs that record from lowcut's virtual microphone. Level meters do not count."""
    own = [source.index for source in sources if source.name == VIRTUAL_MICROPHONE]
    names = (
        stream.proplist.get("application.name") or stream.proplist.get("node.name") or "a program"
        for stream in (server.source_output_list() if own else ())
        if stream.source in own
        and stream.resample_method != "peaks"
        and stream.proplist.get("stream.monitor") != "true"
    )
    return tuple(sorted({shorten(" ".join(name.split())) for name in names}))


def read_server_state(server: Any) -> ServerState:
    """Read the sound server's inputs and outputs through an open pulsectl connection."""
    read_s = time.monotonic()
    sinks, sources, about = server.sink_list(), server.source_list(), server.server_info()
    streams = server.sink_input_list()

    def nodes(infos: list[Any], direction: Direction, variable: str, default: str) -> Iterator[Node]:
        names = [info.name for info in infos]
        default = os.environ[variable] if os.environ.get(variable) in names else default
        if default.startswith(VIRTUAL_MICROPHONE):  # The sound would be filtered twice, so use the best real device.
            real = [info for info in infos if not info.name.startswith(VIRTUAL_MICROPHONE)]
            default = max(real, key=_priority).name if real else ""
        for info in infos:
            monitor_of = getattr(info, "monitor_of_sink_name", None) or None
            if PLACEHOLDER_SINK not in (info.name, monitor_of) and info.channel_count:
                yield Node(
                    name=info.name,
                    description=" ".join((info.description or info.name).split()),
                    direction=direction,
                    channels=info.channel_count,
                    is_default=info.name == default,
                    monitor_of=monitor_of,
                    port=_port(info),
                    is_on_pipewire="PipeWire" in about.server_name,
                    serial=info.proplist.get("object.serial", ""),
                    positions=tuple(info.channel_list_raw),
                    plays_through=_outputs_behind(info, sinks, streams) if direction == "output" else (),
                )

    inputs = nodes(sources, "input", "PULSE_SOURCE", about.default_source_name or "")
    outputs = nodes(sinks, "output", "PULSE_SINK", about.default_sink_name or "")
    return ServerState((*inputs, *outputs), read_s, has_server=True, recorders=_recorders(server, sources))


def query_server() -> ServerState:
    """Connect to the sound server and return its state, waiting for at most QUERY_TIMEOUT_S.

    After a timeout, the result has no devices and its timestamp `read_s` is 0. The caller keeps the state with the
    latest timestamp, so this empty result never replaces a real one.
    """
    answers = [ServerState()]
    started_s = time.monotonic()

    def query() -> None:
        try:
            with connection() as server:
                answers.append(read_server_state(server))
        except (NoLibrary, NoServer):
            answers.append(ServerState((), started_s))

    thread = threading.Thread(target=query, name="sound server", daemon=True)
    thread.start()
    thread.join(QUERY_TIMEOUT_S)
    return answers[-1]
