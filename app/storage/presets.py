"""Presets: their text, and the folders that hold them. The format is in docs/presets.md."""

import os
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from ...assets import FOLDER
from ..errors import InvalidValue, LowcutError
from ..state.declarations import FILTER, check_together, filter_of
from ..state.quantities import shorten
from ..state.value_types import Values
from ..state.view import PRESET
from ..system.folders import config_folder
from ..system.whole_files import explain, first_free, write_whole
from .stored_text import BadFile, check_keys, check_version, parse_toml, read_text

VERSION = 1
LONGEST_NAME = 60


@dataclass(frozen=True)
class Preset:
    name: str
    values: Values
    path: Path | None = None  # None for a factory preset

    @property
    def changes(self) -> Values:
        """What loading it sets."""
        return {**self.values, PRESET: self.name}

    def to_text(self) -> str:
        import tomli_w

        values = {parameter.name: self.values[parameter] or "off" for parameter in FILTER}
        return tomli_w.dumps({"version": VERSION, "name": self.name, **values})


def read_name(text: object) -> str:
    name = unicodedata.normalize("NFC", " ".join(text.split())) if isinstance(text, str) else ""
    if not 0 < len(name) <= LONGEST_NAME or any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InvalidValue(f"A preset's name must be text of 1 to {LONGEST_NAME} characters, with no control codes.")
    return name


def parse_preset(text: str) -> Preset:
    """What a preset leaves out takes its default, so it sounds the same whatever came before it."""
    content = parse_toml(text)
    check_version(content.get("version"), VERSION)
    check_keys(content, ["version", "name", *(parameter.name for parameter in FILTER)])
    if "cutoff" not in content:
        raise BadFile("it has no cutoff, so it may be cut short. Add a line such as: cutoff = 80")
    try:
        values = {parameter: parameter.read(content.get(parameter.name, parameter.default)) for parameter in FILTER}
        check_together(values)
        return Preset(read_name(content.get("name")), values)
    except InvalidValue as error:
        raise BadFile(str(error).rstrip(".")) from error


def load_preset(path: Path) -> Preset:
    try:
        return replace(parse_preset(read_text(path)), path=path)
    except BadFile as error:
        raise LowcutError(f"The preset “{path}” cannot be used: {error}.") from error


def _same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()


class Presets:
    """Read from disk at each use, so that edits by hand, or by another window, are seen."""

    def __init__(self) -> None:
        self.folder = config_folder() / "presets"
        self.problems: list[str] = []  # files that the latest listing had to leave out

    def factory(self) -> list[Preset]:
        return [replace(load_preset(path), path=None) for path in sorted((FOLDER / "presets").glob("*.toml"))]

    def own(self) -> list[Preset]:
        presets, self.problems = [], []
        for path in sorted(self.folder.glob("*.toml")) if os.access(self.folder, os.R_OK) else []:
            try:
                presets.append(load_preset(path))
            except LowcutError as error:
                self.problems.append(str(error))
        return sorted(presets, key=lambda preset: preset.name.casefold())

    def named(self, name: str) -> Preset | None:
        name = unicodedata.normalize("NFC", " ".join(name.split()))
        return next((preset for preset in self.own() + self.factory() if _same(preset.name, name)), None)

    def find(self, text: str) -> Preset:
        """For --preset: a name, or else a file that ends in .toml or .txt."""
        if preset := self.named(text):
            return preset
        if text.lower().endswith((".toml", ".txt")):
            return load_preset(Path(text))
        if preset := next((each for each in self.own() + self.factory() if file_stem(each.name) == text), None):
            return preset  # as the shell completes it
        names = ", ".join(f"“{preset.name}”" for preset in self.factory() + self.own())
        raise InvalidValue(
            " ".join([f"There is no preset “{shorten(text)}”. These are here: {names}.", *self.problems])
        )

    def save(self, name: str, values: Values) -> Preset:
        """It replaces one of the user's own that has the name."""
        name = read_name(name)
        old = self.named(name)
        if old and old.path is None:
            raise InvalidValue(f"“{old.name}” is a factory preset. Choose another name.")
        return self._write(Preset(name, filter_of(values), old and old.path))

    def rename(self, preset: Preset, name: str) -> Preset:
        """The name is inside the file, so this is one atomic write."""
        self._check_own(preset)
        name = read_name(name)
        if (other := self.named(name)) and other.path != preset.path:
            raise InvalidValue(f"There is already a preset “{other.name}”. Choose another name.")
        return self._write(replace(preset, name=name))

    def delete(self, preset: Preset) -> None:
        try:
            self._check_own(preset).unlink(missing_ok=True)
        except OSError as error:
            raise LowcutError(f"Could not delete “{preset.path}”: {explain(error)}. Check its folder.") from error

    def import_file(self, path: Path) -> Preset:
        """A name that is taken gets a number."""
        preset = load_preset(path)

        def numbered(number: int) -> str:
            return preset.name if number == 1 else f"{preset.name[: LONGEST_NAME - 5]} {number}"

        return self.save(first_free(numbered, is_taken=self.named), preset.values)

    def _check_own(self, preset: Preset) -> Path:
        if preset.path is None or preset.path.parent != self.folder:
            raise InvalidValue(f"“{preset.name}” is not one of your own presets. Save a copy under another name.")
        return preset.path

    def _write(self, preset: Preset) -> Preset:
        path = preset.path or first_free(lambda number: self.folder / f"{file_stem(preset.name)}-{number}.toml")
        write_whole(path, preset.to_text().encode(), makes_folder=True)
        return replace(preset, path=path)


def file_stem(name: str) -> str:
    """Only a hint of the name, in characters that are safe everywhere."""
    return "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:40] or "preset"
