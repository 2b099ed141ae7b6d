"""Reads, writes and lists filter presets. The file format is described in docs/presets.md."""

import os
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from ...assets import FOLDER
from ..errors import InvalidValue, LowcutError
from ..state.declarations import FILTER, Filter, check_together
from ..state.quantities import shorten
from ..system.atomic_files import explain, first_free, write_atomically
from ..system.folders import config_folder
from .stored_text import BadFile, check_keys, check_version, parse_toml, read_text

VERSION = 1
LONGEST_NAME = 60


@dataclass(frozen=True)
class Preset:
    """A named set of filter settings, and the file that it is stored in."""

    filter: Filter
    path: Path | None = None  # None for a factory preset

    @property
    def name(self) -> str:
        return self.filter.preset

    def to_text(self) -> str:
        import tomlkit

        values = {parameter.name: self.filter[parameter] or "off" for parameter in FILTER}
        return tomlkit.dumps({"version": VERSION, "name": self.name, **values})


def _normalised(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def read_name(text: object) -> str:
    """Return a preset name with its whitespace and Unicode normalised. Raise InvalidValue if it is not valid."""
    name = _normalised(text) if isinstance(text, str) else ""
    if not 0 < len(name) <= LONGEST_NAME or any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InvalidValue(f"A preset's name must be text of 1 to {LONGEST_NAME} printable characters.")
    return name


def parse_preset(text: str) -> Preset:
    """Parse the TOML text of a preset.

    A missing parameter gets its default value, so the preset sounds the same whatever the settings were before.
    """
    content = parse_toml(text)
    check_version(content.get("version"), VERSION)
    check_keys(content, ["version", "name", *(parameter.name for parameter in FILTER)])
    if "cutoff" not in content:
        raise BadFile("it has no cutoff, so it may be cut short. Add a line such as: cutoff = 80")
    try:
        values = {parameter: parameter.read(content.get(parameter.name, parameter.default)) for parameter in FILTER}
        check_together(values)
        return Preset(Filter(preset=read_name(content.get("name"))).updated(values))
    except InvalidValue as error:
        raise BadFile(str(error).rstrip(".")) from error


def load_preset(path: Path) -> Preset:
    """Read a preset file. Raise LowcutError, with the file's name and the cause, if it cannot be used."""
    try:
        return replace(parse_preset(read_text(path)), path=path)
    except BadFile as error:
        raise LowcutError(f"The preset “{path}” cannot be used: {error}.") from error


def _same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()


class Presets:
    """The collection of factory presets and the user's own presets.

    The files are read at each use, so edits made by hand or in another window are seen.
    """

    def __init__(self) -> None:
        self.folder = config_folder() / "presets"
        self.problems: list[str] = []  # An error message for each file that the latest listing could not load.

    def factory(self) -> list[Preset]:
        """Return the presets that come with lowcut."""
        return [replace(load_preset(path), path=None) for path in sorted((FOLDER / "presets").glob("*.toml"))]

    def own(self) -> list[Preset]:
        """Return the user's own presets, sorted by name. Files that cannot be loaded are listed in `problems`."""
        presets, self.problems = [], []
        paths = sorted(self.folder.glob("*.toml")) if os.access(self.folder, os.R_OK) else []
        for path in paths:
            try:
                presets.append(load_preset(path))
            except LowcutError as error:
                self.problems.append(str(error))
        return sorted(presets, key=lambda preset: preset.name.casefold())

    def named(self, name: str) -> Preset | None:
        """Return the preset with this name, ignoring case, or None if there is none."""
        name = _normalised(name)
        return next((preset for preset in self.own() + self.factory() if _same(preset.name, name)), None)

    def find(self, text: str) -> Preset:
        """Return the preset that a --preset argument means: a name, or else a file that ends in .toml or .txt."""
        if preset := self.named(text):
            return preset
        if text.lower().endswith((".toml", ".txt")):
            return load_preset(Path(text))
        if preset := next((each for each in self.own() + self.factory() if file_stem(each.name) == text), None):
            return preset  # Shell completion offers names in this simplified form.
        names = ", ".join(f"“{preset.name}”" for preset in self.factory() + self.own())
        raise InvalidValue(" ".join([f"There is no preset “{shorten(text)}”. Choose from {names}.", *self.problems]))

    def save(self, name: str, filter: Filter) -> Preset:
        """Save a filter as a preset. If the user already has a preset with this name, it is replaced."""
        name = read_name(name)
        old = self.named(name)
        if old and old.path is None:
            raise InvalidValue(f"“{old.name}” is a factory preset. Choose another name.")
        path = old.path if old else first_free(lambda number: self.folder / f"{file_stem(name)}-{number}.toml")
        assert path
        preset = Preset(replace(filter, preset=name), path)
        write_atomically(path, preset.to_text().encode(), makes_folder=True)
        return preset

    def rename(self, preset: Preset, name: str) -> Preset:
        """Change the name inside the preset's file, and leave the rest of the file as it is now."""
        import tomlkit

        path = self._file_of(preset)
        name = read_name(name)
        other = self.named(name)
        if other and other.path != path:
            raise InvalidValue(f"There is already a preset “{other.name}”. Choose another name.")
        document = tomlkit.parse(read_text(path))
        document["name"] = name
        write_atomically(path, tomlkit.dumps(document).encode())
        return load_preset(path)

    def delete(self, preset: Preset) -> None:
        path = self._file_of(preset)
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise LowcutError(f"Could not delete “{path}”: {explain(error)}. Check its folder.") from error

    def reread(self, preset: Preset) -> Preset:
        """Load `preset` again by its name, because its file may have changed since the presets were listed."""
        namesakes = [each for each in self.own() + self.factory() if _same(each.name, preset.name)]
        if not namesakes:
            gone = f"There is no longer a preset “{preset.name}”: it was renamed, deleted or damaged."
            raise LowcutError(" ".join([gone, *self.problems[:1], "Choose a preset from the list."]))
        return next((each for each in namesakes if each.path == preset.path), namesakes[0])

    def import_file(self, path: Path) -> Preset:
        """Copy a preset file into the user's presets. If its name is already used, a number is added."""
        preset = load_preset(path)

        def numbered(number: int) -> str:
            return preset.name if number == 1 else f"{preset.name[: LONGEST_NAME - 5]} {number}"

        return self.save(first_free(numbered, is_taken=self.named), preset.filter)

    def _file_of(self, preset: Preset) -> Path:
        """Return the current path of one of the user's presets. Raise InvalidValue for a factory preset."""
        if path := self.reread(preset).path:
            return path
        raise InvalidValue(f"“{preset.name}” is not one of your own presets. Save a copy under another name.")


def file_stem(name: str) -> str:
    """Simplify a preset's name to lower-case ASCII letters, digits and hyphens, for use in a file name."""
    return "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40] or "preset"
