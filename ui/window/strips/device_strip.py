"""The row of controls that chooses the source, the input and output devices, and the volume."""

from PyQt6.QtWidgets import QWidget

from ....app.audio.connection import Connection
from ....app.audio.devices.formats import describe_outputs, first_outputs, read_output_channels
from ....app.audio.devices.listing import NO_INPUT, Device, DeviceName, Direction, usable
from ....app.audio.status import Phase
from ....app.audio.wirings import lacking_outputs, refuse_outputs
from ....app.state.declarations import LISTEN, SOURCE, VOLUME
from ....app.state.source import TONE_FREQUENCY, TONE_KINDS
from ..dialogs.prompts import ask_text
from ..dialogs.sound_file_actions import SourceActions
from ..state.frame_clock import FrameClock
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import WindowValues
from ..widgets.controls import Field, Picker, Toggle, ValueField, bind
from ..widgets.layout import button, captioned, row, set_tip
from ..widgets.menu_entries import grouped_sources
from ..widgets.sliders import LevelSlider

RESCAN, OPEN, DEFAULT, OTHER_OUTPUTS = "rescan", "open", "default", "other outputs"
MAX_OUTPUTS_LISTED = 12
Entry = tuple[str, DeviceName | str | tuple[int, ...]]
REPLAY_TIP = (
    "Repeat the last few seconds of microphone sound while you adjust the filter. "
    "This cannot cause feedback on loudspeakers. Key: Y."
)


class DevicePicker(Picker):
    """A drop-down list of input or output devices.

    The list shows the device that is really in use, which may differ from the one that the user chose.
    """

    def __init__(self, clock: FrameClock, responder: Responder, connection: Connection, direction: Direction) -> None:
        super().__init__(self._pick, least_characters=4)
        self._responder, self._connection = responder, connection
        self._direction: Direction = direction
        self.setAccessibleName(f"{direction.capitalize()} device")
        self.setPlaceholderText("None")
        clock.refresh.connect(self._show_devices)
        self._show_devices()

    def _pick(self, choice: DeviceName | str | tuple[int, ...]) -> None:
        if choice == RESCAN:
            self._connection.rescan()
        elif choice == OTHER_OUTPUTS:
            self._responder.attempt(self._ask_for_outputs)
        elif isinstance(choice, tuple):
            self._connection.choose_outputs(choice)
        else:
            self._connection.choose_device(self._direction, choice if isinstance(choice, DeviceName) else None)
        self._show_devices()

    def _ask_for_outputs(self) -> None:
        opened = self._connection.status.opened
        used = ",".join(map(str, opened.format.outputs_used)) if opened else ""
        text = ask_text(self, "Output channels", "Left and right, such as 3,4, or one number for mono:", used)
        if text is not None and opened and (device := opened.pair.output):
            channels = read_output_channels(text)
            if lack := lacking_outputs(device, channels):
                raise refuse_outputs(device, lack)
            self._connection.choose_outputs(channels)

    def _with_outputs(self, entries: list[Entry], device: Device, used: tuple[int, ...]) -> list[Entry]:
        """Return the drop-down list's `entries`, with the entry of `device` split into one for each output pair.

        An output pair is two channels of the device, such as 3 and 4. `used` holds the channels that are in use now.
        """
        count = min(device.output_channels, MAX_OUTPUTS_LISTED)
        choices = sorted({used, *((left, left + 1) for left in range(1, count, 2))})
        place = next(place for place, (_, name) in enumerate(entries) if name == device.full_name)
        label = entries[place][0]
        # The channels come first, so that the ellipsis cannot cut them off.
        self.shorten = lambda _: f"{'+'.join(map(str, used))} · {label}"
        own: list[Entry] = [(f"{label}: {describe_outputs(choice)}", choice) for choice in choices]
        return [*entries[:place], *own, (f"{label}: other outputs…", OTHER_OUTPUTS), *entries[place + 1 :]]

    def _show_devices(self) -> None:
        status = self._connection.status
        device = getattr(status.opened.pair, self._direction) if status.opened else None
        devices = [
            listed
            for listed in usable(status.devices, self._direction)
            if not listed.is_alias or (device and listed.full_name == device.full_name)
        ]
        has_one_api = len({listed.host_api for listed in status.devices}) == 1
        entries: list[Entry] = [
            (listed.name if has_one_api or listed.is_listed_by_server else str(listed.full_name), listed.full_name)
            for listed in devices
        ]
        if device and status.phase is Phase.WAITING and device.full_name not in [name for _, name in entries]:
            entries.insert(0, (f"{device.name} (gone)", device.full_name))
        if self._direction == "input" and devices:
            entries.append(("None", NO_INPUT))
        is_chosen = getattr(self._connection.chosen, self._direction) is not None
        if is_chosen:
            entries.append(("Follow the system's default", DEFAULT))
        current = device.full_name if device else NO_INPUT
        self.shorten = str
        is_listed = any(name == current for _, name in entries) and status.phase is Phase.RUNNING
        if self._direction == "output" and status.opened and device and is_listed:
            used = status.opened.format.outputs_used
            has_many = device.output_channels > 2
            # A sound server's `default` device reports dozens of channels. Trust the count only if the real device
            # behind it is known.
            if (has_many and (device.nodes or not device.is_sound_server)) or used != first_outputs(device):
                entries = self._with_outputs(entries, device, used)
                current = used
        self.show_entries([*entries, ("Rescan devices", RESCAN)], current)
        following = "" if is_chosen else " While lowcut is muted, it follows the system's default."
        set_tip(self, f"The {self._direction} device: {device.full_name if device else 'none'}.{following}")


class DeviceStrip(QWidget):
    """The row of controls for the sound source, the input and output devices, Listen, Replay and the volume.

    The Listen button turns the output on. The Replay button repeats the last seconds of microphone sound.
    """

    def __init__(
        self,
        values: WindowValues,
        theme: Theme,
        clock: FrameClock,
        responder: Responder,
        connection: Connection,
        sources: SourceActions,
    ) -> None:
        super().__init__()
        self._values, self._sources = values, sources
        self.source = Picker(self._pick_source, least_characters=6)
        bind(self.source, SOURCE)
        self.tone = Field(
            theme,
            responder,
            86,
            lambda: TONE_FREQUENCY.format(values[SOURCE].tone_hz),
            lambda t: values.set(SOURCE, f"{values[SOURCE].kind}:{t}"),
        )
        self.tone.setAccessibleName(TONE_FREQUENCY.label)
        set_tip(self.tone, "The tone's frequency, such as 440, 1.2k or A3.")
        self.input = DevicePicker(clock, responder, connection, "input")
        self.output = DevicePicker(clock, responder, connection, "output")
        self.listen = Toggle(values, LISTEN, "Key: L.")
        self.replay = button("Replay", REPLAY_TIP, self._toggle_replay)
        self.replay.setCheckable(True)
        self.volume = LevelSlider(values, VOLUME)
        theme.follow(lambda: self.volume.setFixedWidth(theme.px(88)))

        layout = row(spacing=10)
        layout.addLayout(captioned("Source", row(self.source, self.tone, spacing=4)), 2)
        layout.addLayout(captioned("Input", self.input), 3)
        layout.addLayout(captioned("Output", self.output), 3)
        layout.addSpacing(8)
        layout.addLayout(captioned("", row(self.listen, self.replay, spacing=6)))
        layout.addSpacing(8)
        layout.addLayout(
            captioned("Volume", row(self.volume, ValueField(values, theme, responder, VOLUME, 70), spacing=2))
        )
        layout.setContentsMargins(14, 9, 12, 6)
        self.setLayout(layout)
        values.follow(self._show_source, SOURCE)

    def _pick_source(self, kind: str) -> None:
        if kind == OPEN:
            self._sources.open_file()
        else:
            self._sources.choose(kind)
        self._show_source()

    def _toggle_replay(self) -> None:
        self._sources.toggle_replay()
        self._show_source()

    def _show_source(self) -> None:
        source = self._values[SOURCE]
        files = [("file", source.path.name)] if source.path else []
        entries = [(label, kind) for kind, label in grouped_sources([*files, (OPEN, "Open a file…")])]
        self.source.show_entries(entries, source.kind)
        self.replay.setChecked(source.kind == "replay")
        self.tone.show_value()
        self.tone.setVisible(source.kind in TONE_KINDS)
