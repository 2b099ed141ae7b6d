"""Asks the sound server (PipeWire or PulseAudio) for its devices, through pulsectl."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..devices.listing import Direction, Node

QUERY_TIMEOUT_S = 1.5
PLACEHOLDER_SINK = "auto_null"  # the dummy sink that the server creates when it has no output


class ServerState(NamedTuple):
    """A snapshot of the sound server: its devices, when they were read, and whether it is running."""

    nodes: tuple[Node, ...] = ()
    read_s: float = 0.0  # a time on the monotonic clock, which all processes share
    has_server: bool = False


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
        from pulsectl._pulsectl import pa
    except (ImportError, OSError) as error:
        raise NoLibrary from error
    server = pulsectl.Pulse("lowcut", connect=False)
    try:
        server.connect()  # Pass no timeout: pulsectl would wait for all of it, even after it has connected.
        yield server
    except (pulsectl.PulseError, pulsectl.PulseDisconnected, pa.CallError) as error:
        raise NoServer from error
    finally:
        server.close()


def read_server_state(server: Any) -> ServerState:
    """Read the sound server's inputs and outputs through an open pulsectl connection."""
    read_s = time.monotonic()
    sinks, sources, about = server.sink_list(), server.source_list(), server.server_info()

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
    outputs = nodes(sinks, "output", "PULSE_SINK", about.default_sink_name)
    return ServerState((*inputs, *outputs), read_s, has_server=True)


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
