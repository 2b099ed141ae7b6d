"""A small client of the PipeWire server, through ctypes. It can create nodes and links, and find a node's ports."""

import contextlib
import ctypes
import functools
import os
import time
from collections.abc import Callable, Iterator, Mapping
from ctypes import CFUNCTYPE, c_char_p, c_int, c_size_t, c_uint32, c_void_p
from typing import Any, TypeVar

from ...errors import LowcutError

Answer = TypeVar("Answer")

INVALID_ID = 2**32 - 1
INTERFACE_VERSION = 3  # the version of the Registry, Node and Link interfaces since PipeWire 0.3
ANSWER_TIMEOUT_S = 2.0
# Each function that lowcut calls: its result type, and then its argument types.
PROTOTYPES = {
    "init": (None, c_void_p, c_void_p),
    "thread_loop_new": (c_void_p, c_char_p, c_void_p),
    "thread_loop_get_loop": (c_void_p, c_void_p),
    "thread_loop_start": (c_int, c_void_p),
    "thread_loop_lock": (None, c_void_p),
    "thread_loop_unlock": (None, c_void_p),
    "thread_loop_stop": (None, c_void_p),
    "thread_loop_destroy": (None, c_void_p),
    "context_new": (c_void_p, c_void_p, c_void_p, c_size_t),
    "context_connect": (c_void_p, c_void_p, c_void_p, c_size_t),
    "context_destroy": (None, c_void_p),
    "properties_new_string": (c_void_p, c_char_p),
    "properties_set": (c_int, c_void_p, c_char_p, c_char_p),
    "properties_free": (None, c_void_p),
    "proxy_add_object_listener": (None, c_void_p, c_void_p, c_void_p, c_void_p),
    "proxy_get_bound_id": (c_uint32, c_void_p),
    "filter_new": (c_void_p, c_void_p, c_char_p, c_void_p),
    "filter_add_listener": (None, c_void_p, c_void_p, c_void_p, c_void_p),
    "filter_add_port": (c_void_p, c_void_p, c_int, c_int, c_size_t, c_void_p, c_void_p, c_uint32),
    "filter_connect": (c_int, c_void_p, c_int, c_void_p, c_uint32),
    "filter_get_node_id": (c_uint32, c_void_p),
    "filter_destroy": (None, c_void_p),
}
Hook = c_void_p * 8  # room for a `struct spa_hook`, which PipeWire fills in


class PipeWireError(LowcutError):
    """PipeWire could not be reached, or did not do what was asked."""


class _Dictionary(ctypes.Structure):
    """The C struct `spa_dict`. `items` holds keys and values in turn."""

    _fields_ = (("flags", c_uint32), ("count", c_uint32), ("items", ctypes.POINTER(c_char_p)))


class _CoreMethods(ctypes.Structure):
    """The start of the C struct `pw_core_methods`. Before version 1.4, the library has no functions that call these."""

    _fields_ = (
        ("version", c_uint32),
        ("unused", c_void_p * 5),
        ("get_registry", CFUNCTYPE(c_void_p, c_void_p, c_uint32, c_size_t)),
        ("create_object", CFUNCTYPE(c_void_p, c_void_p, c_char_p, c_char_p, c_uint32, c_void_p, c_size_t)),
    )


class _Core(ctypes.Structure):
    """The C struct `spa_interface`, with which a `pw_core` starts."""

    _fields_ = (
        ("type", c_char_p),
        ("version", c_uint32),
        ("methods", ctypes.POINTER(_CoreMethods)),
        ("data", c_void_p),
    )


_OnAdded = CFUNCTYPE(None, c_void_p, c_uint32, c_uint32, c_char_p, c_uint32, ctypes.POINTER(_Dictionary))
_OnRemoved = CFUNCTYPE(None, c_void_p, c_uint32)


class _RegistryEvents(ctypes.Structure):
    _fields_ = (("version", c_uint32), ("added", _OnAdded), ("removed", _OnRemoved))


@functools.cache
def library() -> Any:
    """Load and initialise libpipewire, and return it."""
    try:
        loaded = ctypes.CDLL("libpipewire-0.3.so.0")
    except OSError as error:
        raise PipeWireError("PipeWire's library is missing. Install the package “libpipewire-0.3-0”.") from error
    for name, (result, *arguments) in PROTOTYPES.items():
        function = getattr(loaded, f"pw_{name}")
        function.restype, function.argtypes = result, arguments
    loaded.pw_init(None, None)
    return loaded


def new_properties(values: Mapping[str, object]) -> int:
    """Return the address of a new `pw_properties` with these values. Most PipeWire functions take ownership of it."""
    properties = library().pw_properties_new_string(b"")
    for key, value in values.items():
        library().pw_properties_set(properties, key.encode(), str(value).encode())
    return properties


class Client:
    """One connection to the PipeWire server. Everything that it creates vanishes when it is closed or its process ends.

    PipeWire handles the server's messages on a thread of its own. Every call into the library must be `locked`.
    """

    def __init__(self, name: str) -> None:
        pipewire = library()
        self._objects: dict[int, dict[str, str]] = {}  # the properties of the server's nodes and ports, by id
        self._loop = pipewire.pw_thread_loop_new(name.encode(), None)
        # Before version 1.4, only this configuration gives the audio thread real-time priority.
        has_realtime_file = os.path.exists("/usr/share/pipewire/client-rt.conf")  # noqa: PTH110
        properties = {"application.name": name, "config.name": "client-rt.conf" if has_realtime_file else "client.conf"}
        self._context = pipewire.pw_context_new(
            pipewire.pw_thread_loop_get_loop(self._loop), new_properties(properties), 0
        )
        self.core = self._context and pipewire.pw_context_connect(self._context, None, 0)
        if not self.core:
            self.close()
            raise PipeWireError("PipeWire does not answer. Run “systemctl --user restart pipewire”.")
        self._interface = _Core.from_address(self.core)
        self._hook, self._events = Hook(), _RegistryEvents(0, _OnAdded(self._on_added), _OnRemoved(self._on_removed))
        registry = self._interface.methods.contents.get_registry(self._interface.data, INTERFACE_VERSION, 0)
        pipewire.pw_proxy_add_object_listener(registry, self._hook, ctypes.byref(self._events), None)
        pipewire.pw_thread_loop_start(self._loop)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        library().pw_thread_loop_lock(self._loop)
        try:
            yield
        finally:
            library().pw_thread_loop_unlock(self._loop)

    def wait_for(self, answer: Callable[[], Answer | None], what: str) -> Answer:
        """Call `answer` until it returns a true value, and return that. `what` names it for the error at a timeout."""
        deadline_s = time.monotonic() + ANSWER_TIMEOUT_S
        while time.monotonic() < deadline_s:
            with self.locked():
                if result := answer():
                    return result
            time.sleep(0.005)
        raise PipeWireError(f"PipeWire did not provide {what}. If this lasts, run “systemctl --user restart pipewire”.")

    def create(self, factory: str, kind: str, values: Mapping[str, object]) -> None:
        """Create an object inside the server, and wait until it exists. `kind` is "Node" or "Link"."""
        with self.locked():
            properties, interface = new_properties(values), f"PipeWire:Interface:{kind}".encode()
            proxy = self._interface.methods.contents.create_object(
                self._interface.data, factory.encode(), interface, INTERFACE_VERSION, properties, 0
            )
            library().pw_properties_free(properties)
        self.wait_for(lambda: proxy and library().pw_proxy_get_bound_id(proxy) != INVALID_ID, f"a {kind.lower()}")

    def ports(self, node_name: str, direction: str, count: int) -> list[int]:
        """Return the ids of a node's first `count` ports, once they exist. `direction` is "in" or "out"."""

        def listed() -> list[int] | None:
            nodes = {str(number) for number, each in self._objects.items() if each.get("node.name") == node_name}
            found = sorted(
                (int(each["port.id"]), number)
                for number, each in self._objects.items()
                if each.get("node.id") in nodes and each.get("port.direction") == direction
            )
            return [number for _, number in found[:count]] if len(found) >= count else None

        return self.wait_for(listed, f"the ports of “{node_name}”")

    def close(self) -> None:
        library().pw_thread_loop_stop(self._loop)
        if self._context:
            library().pw_context_destroy(self._context)
        library().pw_thread_loop_destroy(self._loop)

    def _on_added(
        self, _data: int, number: int, _permissions: int, kind: bytes, _version: int, properties: Any
    ) -> None:
        if kind.endswith((b":Node", b":Port")) and properties:
            items = properties.contents.items[: 2 * properties.contents.count]
            texts = [(item or b"").decode(errors="replace") for item in items]
            self._objects[number] = dict(zip(texts[::2], texts[1::2], strict=True))

    def _on_removed(self, _data: int, number: int) -> None:
        self._objects.pop(number, None)
