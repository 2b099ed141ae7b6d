"""What is remembered between runs."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ..audio.devices.formats import read_output_channels
from ..audio.devices.latency import LADDER_MS
from ..audio.devices.listing import NO_INPUT, DeviceName
from ..audio.devices.stream_plans import BLOCK_RANGE_FRAMES, LATENCY_RANGE_MS, RATE_RANGE_HZ, Request
from ..errors import InvalidValue, LowcutError
from ..notices import Level, Notices
from ..state.declarations import CUTOFF, PARAMETERS, with_consequences
from ..state.quantities import shorten
from ..state.undo import PER_SIDE, Comparison
from ..state.value_types import Parameter, Values
from ..state.view import THEME
from ..system.folders import config_folder
from ..system.whole_files import explain, first_free, write_whole
from .stored_text import BadFile, check_version, read_text

VERSION = 1
MOST_REMEMBERED_PAIRS = 50
LOCK_TIMEOUT_S = 2


@dataclass
class Settings:
    values: dict[Parameter, Any] = field(default_factory=dict)
    audio: Request = field(default_factory=Request)
    proven_latency_ms: dict[str, float] = field(default_factory=dict)
    midi: dict[str, str] = field(default_factory=dict)
    window: dict[str, str] = field(default_factory=dict)  # its geometry, and what its dialogs remember
    comparison: Comparison = field(default_factory=Comparison)
    output_channels: dict[str, tuple[int, ...]] = field(default_factory=dict)
    midi_modes: dict[str, str] = field(default_factory=dict)
    told: dict[str, bool] = field(default_factory=dict)  # advice that is given only once

    def take_values(self, values: Values, flag_values: Values) -> None:
        """Of what flags set, only the cutoff stays. Otherwise one --no-guard would last for good."""
        for parameter, value in values.items():
            if parameter is CUTOFF or parameter not in flag_values or flag_values[parameter] != value:
                self.values[parameter] = value

    def take_request(self, request: Request, flags: Request) -> None:
        """Of what flags set, only the devices stay. Otherwise one --block would end the search for a latency."""
        chosen = {
            name: value
            for name, value in vars(request).items()
            if value is None or value != getattr(flags, name) or (name in ("input", "output") and value != NO_INPUT)
        }
        self.audio = replace(self.audio, **chosen)

    def to_content(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "parameters": {
                parameter.name: value
                for parameter, value in self.values.items()
                if parameter.remembered and (parameter, value) != (THEME, THEME.default)  # stored only once chosen
            },
            "audio": {name: value for name, value in asdict(self.audio).items() if name != "output_channels"},
            "output_channels": {name: ",".join(map(str, used)) for name, used in self.output_channels.items()},
            "told": self.told,
            "proven_latency_ms": dict(list(self.proven_latency_ms.items())[-MOST_REMEMBERED_PAIRS:]),
            "midi": self.midi,
            "midi_modes": self.midi_modes,
            "window": dict(self.window),
            "comparison": {
                "side": self.comparison.side,
                "other": {parameter.name: value for parameter, value in (self.comparison.other or {}).items()},
            },
        }

    @classmethod
    def from_text(cls, text: str) -> "Settings":
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise BadFile(f"it is not JSON ({error})") from error
        check_version(content.get("version") if isinstance(content, dict) else None, VERSION)
        audio, proven = _table(content, "audio"), _table(content, "proven_latency_ms")
        return cls(
            values=_read_values(_table(content, "parameters")),
            audio=Request(
                input=_read_device(audio, "input"),
                output=_read_device(audio, "output"),
                sample_rate=_read_number(audio, "sample_rate", RATE_RANGE_HZ),
                block_frames=_read_number(audio, "block_frames", BLOCK_RANGE_FRAMES, kinds=(int,)),
                latency_ms=_read_number(audio, "latency_ms", LATENCY_RANGE_MS),
            ),
            proven_latency_ms={
                pair: ms for pair in proven if (ms := _read_number(proven, pair, (LADDER_MS[0], LADDER_MS[-1])))
            },
            output_channels=_read_outputs(_table(content, "output_channels")),
            told={topic: is_told is True for topic, is_told in _table(content, "told").items()},
            midi=_read_strings(_table(content, "midi")),
            midi_modes=_read_strings(_table(content, "midi_modes")),
            window=_read_strings(_table(content, "window")),
            comparison=_read_comparison(_table(content, "comparison")),
        )


def _table(content: dict, key: str) -> dict:
    table = content.get(key, {})
    if not isinstance(table, dict):
        raise BadFile(f"“{key}” is not a table")
    return table


def _read_string(table: dict, key: str) -> str:
    if not isinstance(table.get(key), str):
        raise BadFile(f"“{shorten(key)}” is not text")
    return table[key]


def _read_strings(table: dict) -> dict[str, str]:
    return {key: _read_string(table, key) for key in table}


def _read_number(table: dict, key: str, bounds: tuple[float, float], kinds: tuple[type, ...] = (int, float)) -> Any:
    value = table.get(key)
    if value is not None and not (type(value) in kinds and bounds[0] <= value <= bounds[1]):
        raise BadFile(f"“{shorten(key)}” is not a number from {bounds[0]} to {bounds[1]}")
    return value


def _read_device(audio: dict, key: str) -> DeviceName | None:
    if audio.get(key) is None:
        return None
    device = _table(audio, key)
    host_api = None if device.get("host_api") is None else _read_string(device, "host_api")
    return DeviceName(_read_string(device, "name"), host_api)


def _read_outputs(table: dict) -> dict[str, tuple[int, ...]]:
    try:
        return {device: read_output_channels(_read_string(table, device)) for device in table}
    except InvalidValue as error:
        raise BadFile("“output_channels” holds something else than one or two outputs") from error


def _read_values(table: dict) -> dict[Parameter, Any]:
    """Only what is declared as remembered, so no file can turn Listen on."""
    parameters = [PARAMETERS[name] for name in table if name in PARAMETERS and PARAMETERS[name].remembered]
    try:
        return {parameter: parameter.read(table[parameter.name]) for parameter in parameters}
    except InvalidValue as error:
        raise BadFile(str(error).rstrip(".")) from error


def _read_comparison(table: dict) -> Comparison:
    side, other = table.get("side", "A"), _read_values(_table(table, "other"))
    if side not in ("A", "B"):
        raise BadFile("“side” is neither A nor B")
    whole = {parameter: other.get(parameter, parameter.default) for parameter in PER_SIDE}
    return Comparison(side, dict(with_consequences(whole)) if other else None)


def settings_file() -> Path:
    return config_folder() / "settings.json"


def _merged(before: dict[str, Any], now: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """`stored`, with only those entries of its tables replaced or removed that differ between `before` and `now`."""
    merged: dict[str, Any] = {"version": VERSION}
    for name in (name for name in now if name != "version"):
        changed = {key: value for key, value in now[name].items() if (key, value) not in before[name].items()}
        kept = {key: value for key, value in stored[name].items() if key in now[name] or key not in before[name]}
        merged[name] = kept | changed
    return merged


class SettingsFile:
    """It saves only what this run has changed, so that two copies of lowcut do not undo each other's settings."""

    def __init__(self, notices: Notices) -> None:
        self._notices, self._path, self._may_write = notices, settings_file(), True
        self._saved = Settings().to_content()

    def load(self) -> Settings:
        settings = self._read("starts from its defaults") or Settings()
        defaults = {parameter: parameter.default for parameter in PARAMETERS.values()}
        self._saved = replace(settings, values=defaults | settings.values).to_content()
        return settings

    def save(self, settings: Settings) -> None:
        """What could not be saved is tried again at the next call. [one thread at a time]"""
        if (content := settings.to_content()) == self._saved:
            return
        from filelock import FileLock

        try:
            with FileLock(self._path.with_name(".settings.lock"), LOCK_TIMEOUT_S):
                merged = _merged(self._saved, content, (self._read("keeps its own") or settings).to_content())
                if self._may_write:
                    write_whole(self._path, (json.dumps(merged, indent=2) + "\n").encode())
        except (LowcutError, OSError) as error:
            cause = f"Could not lock “{self._path}”: {explain(error)}." if isinstance(error, OSError) else error
            self._notices.post("unsaved", f"The settings are not saved yet. {cause}", Level.WARNING)
        else:
            self._saved = content
            self._notices.clear("unsaved")

    def _read(self, fallback: str) -> Settings | None:
        try:
            if os.path.exists(self._path):  # noqa: PTH110  Path.exists raises where the folder is closed
                return Settings.from_text(read_text(self._path))
        except BadFile as error:
            text = f"The settings were not used: {error}. lowcut {fallback}, and {self._keep_aside()}."
            self._notices.post("settings", text, Level.WARNING)
        return None

    def _keep_aside(self) -> str:
        try:
            kept = self._path.rename(first_free(lambda number: self._path.with_name(f"settings.kept-{number}.json")))
        except OSError:
            self._may_write = False
            return f"leaves “{self._path}” as it is"
        return f"has kept the file as “{kept}”"
