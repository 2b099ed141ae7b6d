"""Asks PipeWire or PulseAudio for the desktop's devices, through pulsectl."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..devices.listing import Direction, Node

QUERY_TIMEOUT_S = 1.5
PLACEHOLDER_SINK = "auto_null"  # what the server makes up when it has no output


class ServerState(NamedTuple):
    nodes: tuple[Node, ...] = ()
    read_s: float = 0.0  # by the monotonic clock, which processes share
    has_server: bool = False


class NoLibrary(Exception):
    pass


class NoServer(Exception):
    pass


@contextlib.contextmanager
def connection() -> Iterator[Any]:
    """Whatever goes wrong with the server inside the block is NoServer."""
    if sys.platform != "linux":
        raise NoLibrary
    try:
        import pulsectl
        from pulsectl._pulsectl import pa
    except (ImportError, OSError) as error:
        raise NoLibrary from error
    server = pulsectl.Pulse("lowcut", connect=False)
    try:
        server.connect()  # given a timeout, pulsectl waits all of it even when it has succeeded
        yield server
    except (pulsectl.PulseError, pulsectl.PulseDisconnected, pa.CallError) as error:
        raise NoServer from error
    finally:
        server.close()


def read_server_state(server: Any) -> ServerState:
    read_s, sinks, sources, about = time.monotonic(), server.sink_list(), server.source_list(), server.server_info()

    def nodes(infos: list[Any], direction: Direction, variable: str, default: str) -> Iterator[Node]:
        names = [info.name for info in infos]
        default = os.environ[variable] if os.environ.get(variable) in names else default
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
                    port=info.port_active.name if info.port_active else "",
                    is_on_pipewire="PipeWire" in about.server_name,
                    serial=info.proplist.get("object.serial", ""),
                    positions=tuple(info.channel_list_raw),
                )

    inputs = nodes(sources, "input", "PULSE_SOURCE", about.default_source_name)
    return ServerState(
        (*inputs, *nodes(sinks, "output", "PULSE_SINK", about.default_sink_name)), read_s, has_server=True
    )


def query_server() -> ServerState:
    """If the server does not answer in time, the result has a `read_s` of 0, and so replaces nothing newer."""
    answers, started_s = [ServerState()], time.monotonic()

    def look() -> None:
        try:
            with connection() as server:
                answers.append(read_server_state(server))
        except (NoLibrary, NoServer):
            answers.append(ServerState((), started_s))

    (thread := threading.Thread(target=look, name="desktop", daemon=True)).start()
    thread.join(QUERY_TIMEOUT_S)
    return answers[-1]
