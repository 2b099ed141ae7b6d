"""The Audio menu: listening, the guard, and how the device is opened."""

from collections.abc import Callable, Iterable
from typing import Any

from PyQt6.QtWidgets import QApplication, QMenu, QWidget

from ....app.audio.devices.formats import COMMON_RATES_HZ
from ....app.audio.devices.latency import LADDER_MS
from ....app.state.declarations import CHANNEL, GUARD, LISTEN, SOURCE
from ....app.state.quantities import format_hz
from ....app.state.source import SIMULATING, SOURCE_LABELS
from ..dialogs.circuit_actions import open_circuit_panel, toggle_simulation, use_measured_cutoff
from ..dialogs.midi_links import MidiLinksDialog
from ..state.context import Context
from ..widgets.controls import Field
from ..widgets.menu_entries import add_action, add_check, add_options, add_switch, submenu

BLOCKS_FRAMES = (32, 64, 128, 256, 512, 1024, 2048)


def fill_audio_menu(menu: QMenu, window: QWidget, context: Context) -> None:
    store, supervisor = context.store, context.engine.supervisor

    def mute() -> None:
        store.set(LISTEN, False)
        context.reader.say("Muted")
        context.engine.midi.cancel()
        if isinstance(field := QApplication.focusWidget(), Field):
            field.abandon()

    def channels() -> list[tuple[str, str]]:
        device = supervisor.status.opened.pair.input if supervisor.status.opened else None
        count = 0 if not device else 2 if device.is_sound_server and not device.nodes else device.input_channels
        return [(name, label) for name, label in CHANNEL.options.items() if not name.isdigit() or int(name) <= count]

    def add_format(title: str, field: str, values: Iterable[float], label: Callable[[Any], str]) -> None:
        def current() -> float | None:
            return getattr(supervisor.request, field)

        def options() -> list[tuple[float | None, str]]:
            return [(None, "Automatic"), *((value, label(value)) for value in sorted({*values, current() or 0} - {0}))]

        add_options(menu, title, options, current, lambda value: supervisor.choose_format(**{field: value}))

    add_switch(menu, context, LISTEN, "L")
    add_action(menu, "Mute", mute, "Esc")
    add_check(menu, "Replay the microphone", lambda: store[SOURCE].kind == "replay", context.toggle_replay, "Y")
    add_switch(menu, context, GUARD)
    circuit = submenu(menu, "Real circuit")
    add_action(circuit, "Measure a real circuit", lambda: open_circuit_panel(context), "U")
    add_check(circuit, "Simulate one", lambda: store.mode is SIMULATING, lambda: toggle_simulation(context), "Ctrl+U")
    add_action(circuit, "Use its cutoff", context.guarded(lambda: use_measured_cutoff(context)), "Shift+U")
    menu.addSeparator()
    add_options(menu, SOURCE.label, SOURCE_LABELS.items, lambda: store[SOURCE].kind, context.choose_source)
    add_options(menu, CHANNEL.label, channels, lambda: store[CHANNEL], lambda name: context.set(CHANNEL, name))
    add_format("Sample rate", "sample_rate", COMMON_RATES_HZ, format_hz)
    add_format("Block size", "block_frames", BLOCKS_FRAMES, "{} frames".format)
    add_format("Latency, each way", "latency_ms", LADDER_MS, "{:g} ms".format)
    menu.addSeparator()
    add_action(menu, "MIDI links…", lambda: MidiLinksDialog(window, context))
    add_action(menu, "Rescan devices", lambda: (supervisor.rescan(), context.reader.say("Rescanning")), "F5")
