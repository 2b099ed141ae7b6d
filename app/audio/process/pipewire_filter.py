"""The stream that feeds lowcut's virtual microphone on PipeWire.

PortAudio cannot play into a PipeWire source, except through the optional JACK library. So this stream is a PipeWire
filter, which adds no buffer. lowcut makes its links itself, so the session manager never moves it to another device.
"""

import ctypes
import os

import numpy as np

from ..devices.latency import LADDER_MS
from ..devices.listing import VIRTUAL_MICROPHONE, Node
from ..devices.stream_plans import Format
from ..realtime.atomics import AtomicWords
from ..realtime.layout import CHANNELS, PIPEWIRE_ADAPTER
from ..realtime.loading import load_pipewire_adapter
from .libpipewire import Client, Hook, PipeWireError, library, new_properties
from .portaudio import pipewire_period

PW_DIRECTION_INPUT, PW_DIRECTION_OUTPUT = 0, 1
PW_FILTER_FLAG_RT_PROCESS, PW_FILTER_PORT_FLAG_MAP_BUFFERS = 4, 1


class _FilterEvents(ctypes.Structure):
    """Version 0 of the C struct `pw_filter_events`."""

    _fields_ = (
        ("version", ctypes.c_uint32),
        ("unused", ctypes.c_void_p * 6),
        ("process", ctypes.c_void_p),
        ("drained", ctypes.c_void_p),
    )


class FilterStream:
    """Runs the audio callback between a microphone and lowcut's virtual microphone. [audio process, main thread]"""

    latency_s = None
    has_lost_device = False

    def __init__(self, microphone: Node, format: Format, callback: int, userdata: int) -> None:
        self._callback, self._client = callback, Client("lowcut")
        input_channels = format.input_channels
        record = np.zeros(1, PIPEWIRE_ADAPTER)
        self._words = AtomicWords(record)
        record["input_channels"], record["userdata"] = input_channels, userdata
        record["input_address"], record["output_address"] = record["input"].ctypes.data, record["output"].ctypes.data
        record["get_dsp_buffer"] = ctypes.cast(library().pw_filter_get_dsp_buffer, ctypes.c_void_p).value
        self._hook, self._events = Hook(), _FilterEvents(process=load_pipewire_adapter())
        name = f"lowcut_filter_{os.getpid()}_{id(self)}"
        with self._client.locked():
            self._create_filter(name, record, input_channels)
        try:
            # In PipeWire a monitor is not a node. Its ports are the outputs of its sink.
            self._link(microphone.monitor_of or microphone.name, name, input_channels)
            self._link(name, VIRTUAL_MICROPHONE, len(format.outputs_used))
            self.sample_rate: float = self._client.wait_for(lambda: self.present_rate, "any sound")
        except PipeWireError:
            self.close()
            raise

    def _create_filter(self, name: str, record: np.ndarray, input_channels: int) -> None:
        pipewire = library()
        properties = {
            "node.name": name,
            "node.description": "lowcut filter",
            "media.type": "Audio",
            "media.category": "Filter",
            "media.role": "DSP",
            "node.latency": pipewire_period(LADDER_MS[0] / 1000),
        }
        self._filter = pipewire.pw_filter_new(self._client.core, name.encode(), new_properties(properties))
        pipewire.pw_filter_add_listener(self._filter, self._hook, ctypes.byref(self._events), record.ctypes.data)
        directions = [PW_DIRECTION_OUTPUT] * CHANNELS + [PW_DIRECTION_INPUT] * input_channels
        for index, direction in enumerate(directions):
            port_name = f"out_{index + 1}" if index < CHANNELS else f"in_{index - CHANNELS + 1}"
            properties = new_properties({"format.dsp": "32 bit float mono audio", "port.name": port_name})
            record["ports"][0, index] = pipewire.pw_filter_add_port(
                self._filter, direction, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 8, properties, None, 0
            )
        pipewire.pw_filter_connect(self._filter, PW_FILTER_FLAG_RT_PROCESS, None, 0)

    def _link(self, source: str, target: str, channels: int) -> None:
        """Link the first output ports of the node `source` to the first input ports of the node `target`."""
        outputs, inputs = self._client.ports(source, "out", channels), self._client.ports(target, "in", channels)
        for output, input_ in zip(outputs, inputs, strict=True):
            self._client.create("link-factory", "Link", {"link.output.port": output, "link.input.port": input_})

    @property
    def present_rate(self) -> float:
        """The sample rate of PipeWire's graph, which can change at any time. It is 0 before the first cycle."""
        return self._words["sample_rate"]

    @property
    def is_active(self) -> bool:
        return bool(self._words["callback"])

    def start(self) -> None:
        self._words["callback"] = self._callback

    def close(self) -> None:
        with self._client.locked():
            library().pw_filter_destroy(self._filter)
        self._client.close()
