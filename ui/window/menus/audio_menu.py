"""The Audio menu: muting, protection against acoustic feedback, the sound source, and the audio settings."""

from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtWidgets import QMenu

from ....app.audio.connection import Connection
from ....app.audio.devices.formats import COMMON_RATES_HZ
from ....app.audio.devices.latency import LADDER_MS
from ....app.state.declarations import CHANNEL, GUARD, LISTEN, SOURCE, VIRTUAL_MIC
from ....app.state.quantities import format_hz
from ....app.state.source import SIMULATING
from ..dialogs.circuit_actions import CircuitActions
from ..dialogs.sound_file_actions import SourceActions
from ..state.responder import Responder
from ..state.values import WindowValues
from ..widgets.menu_entries import add_action, add_check, add_options, add_switch, grouped_sources, submenu

BLOCKS_FRAMES = (32, 64, 128, 256, 512, 1024, 2048)


def fill_audio_menu(
    menu: QMenu,
    values: WindowValues,
    responder: Responder,
    connection: Connection,
    sources: SourceActions,
    circuit: CircuitActions,
    mute: Callable[[], None],
    show_midi_links: Callable[[], object],
) -> None:
    """Add the Audio menu's entries to `menu`."""

    def channels() -> list[tuple[str, str]]:
        """Return the input channel options that the open input device supports."""
        device = connection.status.opened.pair.input if connection.status.opened else None
        if not device:
            count = 0
        elif device.is_sound_server and not device.nodes:  # The real device is unknown, so assume stereo.
            count = 2
        else:
            count = device.input_channels
        return [(name, label) for name, label in CHANNEL.options.items() if not name.isdigit() or int(name) <= count]

    def add_format(title: str, field: str, choices: Iterable[float], label: Callable[[Any], str]) -> None:
        """Add a submenu that sets the audio stream setting named `field`, such as the sample rate or block size.

        The submenu lists "Automatic", the values in `choices`, and the value that is chosen now.
        """

        def current() -> float | None:
            return getattr(connection.chosen, field)

        def options() -> list[tuple[float | None, str]]:
            return [(None, "Automatic"), *((value, label(value)) for value in sorted({*choices, current() or 0} - {0}))]

        add_options(menu, title, options, current, lambda value: connection.choose_format(**{field: value}))

    add_switch(menu, values, LISTEN, "L")
    add_action(menu, "Mute", mute, "Esc")
    add_check(menu, "Replay the microphone", lambda: values[SOURCE].kind == "replay", sources.toggle_replay, "Y")
    add_switch(menu, values, VIRTUAL_MIC, "Shift+C")
    add_switch(menu, values, GUARD)
    measuring = submenu(menu, "Real circuit")
    add_action(measuring, "Measure a real circuit", circuit.open_panel, "U")
    add_check(measuring, "Simulate one", lambda: values.mode is SIMULATING, circuit.toggle_simulation, "Ctrl+U")
    add_action(measuring, "Use its cutoff", responder.guarded(circuit.use_measured_cutoff), "Shift+U")
    menu.addSeparator()
    add_options(menu, SOURCE.label, grouped_sources, lambda: values[SOURCE].kind, sources.choose)
    add_options(menu, CHANNEL.label, channels, lambda: values[CHANNEL], lambda name: values.set(CHANNEL, name))
    add_format("Sample rate", "sample_rate", COMMON_RATES_HZ, format_hz)
    add_format("Block size", "block_frames", BLOCKS_FRAMES, "{} frames".format)
    add_format("Latency, each way", "latency_ms", LADDER_MS, "{:g} ms".format)
    menu.addSeparator()
    add_action(menu, "MIDI links…", show_midi_links)
    add_action(menu, "Rescan devices", lambda: (connection.rescan(), responder.reader.say("Rescanning")), "F5")
