"""Where the sound comes from and goes to."""

from PyQt6.QtWidgets import QWidget

from ....app.devices.listing import NO_INPUT, DeviceName, Direction, usable
from ....app.parameters.declarations import BYPASS, LISTEN, SOURCE, VOLUME
from ....app.parameters.source import SINE_FREQUENCY, SOURCE_LABELS
from ....app.streams.status import Phase
from ..dialogs.sound_file_actions import open_file
from ..state.context import Context
from ..widgets.controls import Field, Picker, Toggle, ValueField, bind
from ..widgets.layout import button, captioned, row, set_tip
from ..widgets.sliders import LevelSlider

RESCAN, OPEN, DEFAULT = "rescan", "open", "default"
REPLAY_TIP = "Loop the last seconds of the microphone, and tune while you listen. It is safe on loudspeakers. Key: Y."


class DevicePicker(Picker):
    """Shows the device that is really open, whatever was asked for."""

    def __init__(self, context: Context, direction: Direction) -> None:
        super().__init__(self._pick, least_characters=4)
        self._engine = context.engine
        self._direction: Direction = direction
        self.setAccessibleName(f"{direction.capitalize()} device")
        self.setPlaceholderText("None")
        context.refresh.connect(self._show_devices)
        self._show_devices()

    def _pick(self, choice: DeviceName | str) -> None:
        if choice == RESCAN:
            self._engine.supervisor.rescan()
        else:
            self._engine.supervisor.choose_device(self._direction, choice if isinstance(choice, DeviceName) else None)
        self._show_devices()

    def _show_devices(self) -> None:
        status = self._engine.status
        device = getattr(status.opened.pair, self._direction) if status.opened else None
        devices = [
            listed
            for listed in usable(status.devices, self._direction)
            if not listed.is_alias or (device and listed.full_name == device.full_name)
        ]
        has_one_api = len({listed.host_api for listed in status.devices}) == 1
        entries: list[tuple[str, DeviceName | str]] = [
            (listed.name if has_one_api or listed.is_desktops else str(listed.full_name), listed.full_name)
            for listed in devices
        ]
        if device and status.phase is Phase.WAITING and device.full_name not in [name for _, name in entries]:
            entries.insert(0, (f"{device.name} (gone)", device.full_name))
        if self._direction == "input" and devices:
            entries.append(("None", NO_INPUT))
        is_chosen = getattr(self._engine.supervisor.request, self._direction) is not None
        if is_chosen:
            entries.append(("Follow the system's default", DEFAULT))
        self.show_entries([*entries, ("Rescan devices", RESCAN)], device.full_name if device else NO_INPUT)
        following = "" if is_chosen else " While lowcut is muted, it follows the system's default."
        set_tip(self, f"The {self._direction} device: {device.full_name if device else 'none'}.{following}")


class DeviceStrip(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        store = context.store
        self.source = Picker(self._pick_source, least_characters=6)
        bind(self.source, context, SOURCE)
        self.sine = Field(
            context, 86, lambda: SINE_FREQUENCY.format(store[SOURCE].sine_hz), lambda t: store.set(SOURCE, f"sine:{t}")
        )
        self.sine.setAccessibleName(SINE_FREQUENCY.label)
        set_tip(self.sine, "The sine's frequency, such as 440, 1.2k or A3.")
        self.input, self.output = DevicePicker(context, "input"), DevicePicker(context, "output")
        self.listen, self.bypass = Toggle(context, LISTEN, "Key: L."), Toggle(context, BYPASS, "Key: B.")
        self.replay = button("Replay", REPLAY_TIP, self._toggle_replay)
        self.replay.setCheckable(True)
        self.volume = LevelSlider(context, VOLUME)
        context.look.follow(lambda: self.volume.setFixedWidth(context.look.px(88)))

        layout = row(spacing=10)
        layout.addLayout(captioned("Source", row(self.source, self.sine, spacing=4)), 2)
        layout.addLayout(captioned("Input", self.input), 3)
        layout.addLayout(captioned("Output", self.output), 3)
        layout.addSpacing(8)
        layout.addLayout(captioned("", row(self.listen, self.replay, self.bypass, spacing=6)))
        layout.addSpacing(8)
        layout.addLayout(captioned("Volume", row(self.volume, ValueField(context, VOLUME, 70), spacing=2)))
        layout.setContentsMargins(14, 9, 12, 6)
        self.setLayout(layout)
        context.follow(self._show_source)

    def _pick_source(self, kind: str) -> None:
        if kind == OPEN:
            self._context.attempt(lambda: open_file(self, self._context))
        else:
            self._context.choose_source(kind)
        self._show_source()

    def _toggle_replay(self) -> None:
        self._context.toggle_replay()
        self._show_source()

    def _show_source(self) -> None:
        source = self._context.store[SOURCE]
        entries = [(label, kind) for kind, label in SOURCE_LABELS.items()]
        entries += [(source.path.name, "file")] if source.path else []
        self.source.show_entries([*entries, ("Open a file…", OPEN)], source.kind)
        self.replay.setChecked(source.kind == "replay")
        self.sine.setVisible(source.kind == "sine")
