"""Loads and saves the settings that lowcut remembers between runs.

Saving reads the file again and applies only this run's edits to it. So two running copies of lowcut do not undo each
other's settings, and entries that this release does not know are kept.
"""

import copy
import json
import os
import queue
from collections import UserDict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from ..audio.devices.formats import read_output_channels
from ..audio.devices.latency import LADDER_MS
from ..audio.devices.listing import DeviceName
from ..audio.devices.stream_plans import BLOCK_RANGE_FRAMES, CARD_RATE_RANGE_HZ, LATENCY_RANGE_MS
from ..errors import LowcutError
from ..notices import Level, Notices
from ..state.declarations import FILTER, GUARD, SOUND, Filter
from ..state.store import FILTERS, SIDE, Store
from ..state.undo import OTHER_SIDE
from ..state.value_types import Parameter, Values
from ..state.view import VIEW, View
from ..system.atomic_files import explain, first_free, write_atomically
from ..system.folders import config_folder
from .stored_text import BadFile, check_version, read_text

VERSION = 1
MOST_REMEMBERED_PAIRS = 50
LOCK_TIMEOUT_S = 2
# Only these parameters are loaded, so no file can turn Listen on. The filter is loaded separately, as one value.
STORED_PARAMETERS = [each for each in (SOUND | VIEW).values() if each.remembered and each not in FILTER]
UNKNOWN_OUTPUT = ""  # The key in `unguarded_outputs` for a guard that release 0.2 saved as off, with no output named.
DELETED = object()  # In the queue of edits, this marks an entry that was deleted.

Entry = TypeVar("Entry")
Content = dict[str, Any]  # The parsed JSON of the settings file.


def _between(bounds: Sequence[float]) -> Any:
    """Return a msgspec constraint that a number lies between the first and the last of `bounds`."""
    return msgspec.Meta(ge=bounds[0], le=bounds[-1])


class _Audio(msgspec.Struct):
    input: DeviceName | None = None
    output: DeviceName | None = None
    sample_rate: Annotated[float, _between(CARD_RATE_RANGE_HZ)] | None = None
    block_frames: Annotated[int, _between(BLOCK_RANGE_FRAMES)] | None = None
    latency_ms: Annotated[float, _between(LATENCY_RANGE_MS)] | None = None


class _Comparison(msgspec.Struct):
    """The saved state of the two filter settings, A and B, that the user switches between to compare them."""

    side: Literal["A", "B"] = "A"
    other: dict[str, Any] = msgspec.field(default_factory=dict)  # The filter of the side that is not in use.


class _Format(msgspec.Struct):
    """The layout of settings.json.

    The user can compare two filter settings, A and B. The one in use is stored in `parameters`, and the other in
    `comparison`.
    """

    parameters: dict[str, Any] = msgspec.field(default_factory=dict)
    comparison: _Comparison = msgspec.field(default_factory=_Comparison)
    audio: _Audio = msgspec.field(default_factory=_Audio)
    output_channels: dict[str, str] = msgspec.field(default_factory=dict)
    proven_latency_ms: dict[str, Annotated[float, _between(LADDER_MS)]] = msgspec.field(default_factory=dict)
    unguarded_outputs: dict[str, bool] = msgspec.field(default_factory=dict)
    told: dict[str, bool] = msgspec.field(default_factory=dict)
    midi: dict[str, str] = msgspec.field(default_factory=dict)
    midi_modes: dict[str, str] = msgspec.field(default_factory=dict)
    midi_devices: dict[str, str] = msgspec.field(default_factory=dict)
    window: dict[str, str] = msgspec.field(default_factory=dict)


class Table(UserDict[str, Entry]):
    """A dict for one section of the settings, which queues every change so that it can be saved.

    Only one thread may write to it. Any thread may read it.
    """

    def __init__(self, name: str, entries: dict[str, Entry], edits: queue.SimpleQueue[tuple[str, str, Any]]) -> None:
        self._name, self.data, self._edits = name, entries, edits

    def __setitem__(self, key: str, item: Entry) -> None:
        self.data = self.data | {key: item}
        self._edits.put((self._name, key, item))

    def __delitem__(self, key: str) -> None:
        self.data = {other: item for other, item in self.data.items() if other != key}
        self._edits.put((self._name, key, DELETED))

    def items(self) -> Any:
        return self.data.items()  # Writes replace `data` and never change it, so this is a stable snapshot.


class Settings:
    """The validated content of a settings file. The constructor raises BadFile if the content is invalid."""

    def __init__(self, content: Content | None = None) -> None:
        self.content: Content = content or {"version": VERSION}
        try:
            stored = msgspec.convert(self.content, _Format)
            if GUARD.name in stored.parameters:
                self.content = _with_guard_per_output(self.content)
                stored = msgspec.convert(self.content, _Format)
            self.values = _read_values(stored)  # These values become the store's saved layer.
            for channels in stored.output_channels.values():
                read_output_channels(channels)
        except (msgspec.ValidationError, ValueError) as error:
            raise BadFile(str(error)[:300].rstrip(".")) from error
        self.edits: queue.SimpleQueue[tuple[str, str, Any]] = queue.SimpleQueue()
        self.audio = Table("audio", msgspec.structs.asdict(stored.audio), self.edits)
        self.output_channels = Table("output_channels", stored.output_channels, self.edits)
        self.proven_latency_ms = Table("proven_latency_ms", stored.proven_latency_ms, self.edits)
        self.unguarded_outputs = Table("unguarded_outputs", stored.unguarded_outputs, self.edits)
        self.told = Table("told", stored.told, self.edits)  # Records which one-time advice has been shown.
        self.midi = Table("midi", stored.midi, self.edits)
        self.midi_modes = Table("midi_modes", stored.midi_modes, self.edits)
        self.midi_devices = Table("midi_devices", stored.midi_devices, self.edits)
        # The window's geometry, and its dialogs' last choices.
        self.window = Table("window", stored.window, self.edits)

    @classmethod
    def from_text(cls, text: str) -> "Settings":
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise BadFile(f"it is not JSON ({error})") from error
        check_version(content.get("version") if isinstance(content, dict) else None, VERSION)
        return cls(content)


def _with_guard_per_output(content: Content) -> Content:
    """Migrate the settings of release 0.2, which saved one switch for the feedback guard on all outputs."""
    content = copy.deepcopy(content)
    if not GUARD.read(content["parameters"].pop(GUARD.name)):
        content.setdefault("unguarded_outputs", {})[UNKNOWN_OUTPUT] = True
    return content


def _read_parameters(table: Content, parameters: Iterable[Parameter]) -> dict[Parameter, Any]:
    return {parameter: parameter.read(table[parameter.name]) for parameter in parameters if parameter.name in table}


def _read_values(stored: _Format) -> Values:
    """Return the saved parameter values, with the two filter settings to compare (A and B) and which is in use."""
    side = stored.comparison.side
    values = _read_parameters(stored.parameters, STORED_PARAMETERS) | {SIDE: side}
    values[FILTERS[side]] = Filter().updated(_read_parameters(stored.parameters, Filter()))
    if stored.comparison.other:
        values[FILTERS[OTHER_SIDE[side]]] = Filter().updated(_read_parameters(stored.comparison.other, Filter()))
    return values


def _edited(stored: Settings, edits: Values, entries: Mapping[tuple[str, str], Any], first_b: Filter | None) -> Content:
    """Return a copy of the settings file's content, with changes applied.

    `edits` holds new parameter values. `entries` holds the other changes, keyed by (section, key). The user can compare
    two filter settings, A and B. `first_b` is stored as B if neither `stored` nor `edits` has a B.
    """
    content = copy.deepcopy(stored.content)
    for (name, key), entry in entries.items():
        if entry is DELETED:
            content.get(name, {}).pop(key, None)
        else:
            content.setdefault(name, {})[key] = msgspec.to_builtins(entry)
    for pair in list(content.get("proven_latency_ms", {}))[:-MOST_REMEMBERED_PAIRS]:
        del content["proven_latency_ms"][pair]

    parameters = content.setdefault("parameters", {})
    parameters |= {parameter.name: edits[parameter] for parameter in STORED_PARAMETERS if parameter in edits}
    if not edits.keys().isdisjoint([SIDE, *FILTERS.values()]):
        values = {FILTERS["A"]: Filter(), FILTERS["B"]: first_b, **stored.values, **edits}
        comparison = content.setdefault("comparison", {})
        comparison["side"] = side = values[SIDE]
        parameters |= vars(values[FILTERS[side]])
        if other := values[FILTERS[OTHER_SIDE[side]]]:
            comparison.setdefault("other", {}).update(vars(other))
    return content


def settings_file() -> Path:
    return config_folder() / "settings.json"


class SettingsFile:
    """Loads the settings file into `settings`, and saves changes to it.

    Problems are posted as notices. [one thread at a time]
    """

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._path = settings_file()
        self._may_write = True
        self.settings = self._latest = self._read("starts with default settings") or Settings()
        self._unsaved_values: dict[Parameter, Any] = {}
        self._unsaved_entries: dict[tuple[str, str], Any] = {}

    def save_edits_to(self, store: Store, view: View) -> None:
        """Save the changes that the user has made in `store` and `view` since the last call."""
        edits = store.loop.call(lambda: {**store.pop_edits(), **view.pop_edits()})
        self.save(edits, first_b=store.user_value(FILTERS["B"]))

    def save(self, edits: Values, first_b: Filter | None = None) -> None:
        """Save the parameter values in `edits`, and all queued changes to the other sections of the settings.

        If saving fails, the next call tries again. The user can compare two filter settings, A and B. `first_b` is
        stored as B if neither the file nor `edits` has a B.
        """
        self._unsaved_values |= edits
        while not self.settings.edits.empty():
            name, key, entry = self.settings.edits.get()
            self._unsaved_entries[name, key] = entry
        if not (self._unsaved_values or self._unsaved_entries):
            return
        from filelock import FileLock

        try:
            with FileLock(self._path.with_name(".settings.lock"), LOCK_TIMEOUT_S):
                stored = self._read("keeps its current settings") or self._latest
                content = _edited(stored, self._unsaved_values, self._unsaved_entries, first_b)
                if self._may_write:
                    write_atomically(self._path, (json.dumps(content, indent=2) + "\n").encode())
        except (LowcutError, OSError) as error:
            cause = f"Could not lock “{self._path}”: {explain(error)}." if isinstance(error, OSError) else error
            self._notices.post("unsaved", f"The settings are not saved yet. {cause}", Level.WARNING)
        else:
            self._latest = Settings(content)
            self._unsaved_values = {}
            self._unsaved_entries = {}
            self._notices.clear("unsaved")

    def _read(self, fallback: str) -> Settings | None:
        """Read the settings file, or return None if it is missing or unusable.

        An unusable file is renamed, and a notice is posted. `fallback` is the part of that notice that says which
        settings lowcut uses instead.
        """
        try:
            if os.path.exists(self._path):  # noqa: PTH110  Path.exists raises if the folder is unreadable
                return Settings.from_text(read_text(self._path))
        except BadFile as error:
            text = (
                f"The settings file could not be used: {error}. lowcut {fallback}, and {self._rename_unusable_file()}."
            )
            self._notices.post("settings", text, Level.WARNING)
        return None

    def _rename_unusable_file(self) -> str:
        """Rename an unusable settings file, so that it is not overwritten. If that fails, turn saving off.

        Return the end of a sentence that tells the user what happened to the file.
        """
        try:
            kept = self._path.rename(first_free(lambda number: self._path.with_name(f"settings.kept-{number}.json")))
        except OSError:
            self._may_write = False
            return f"leaves “{self._path}” as it is"
        return f"has kept the file as “{kept}”"
