"""Which files a batch holds, what each becomes, and which would spoil another."""

import os
from collections.abc import Iterable
from pathlib import Path

from ..errors import LowcutError
from ..system.free_names import first_free
from ..system.whole_files import explain
from .formats import format_named_by, has_sound_ending


def files_of(sources: Iterable[Path]) -> list[Path]:
    """A folder stands for its sound files."""
    is_folder = os.path.isdir  # Path.is_dir can raise
    return [file for source in sources for file in (_sound_files_in(source) if is_folder(source) else [source])]


def _sound_files_in(folder: Path) -> list[Path]:
    """A folder's sound files, without hidden ones or subfolders."""
    try:
        listed = [path for path in folder.iterdir() if has_sound_ending(path) and path.is_file()]
    except OSError as error:
        raise LowcutError(f"The folder “{folder}” cannot be read: {explain(error)}. Check its permissions.") from error
    if not (found := sorted(path for path in listed if not path.name.startswith("."))):
        raise LowcutError(f"The folder “{folder}” holds no sound files. Name the files, or their own folder.")
    return found


def output_name(source: Path, ending: str | None) -> str:
    """Lossy sound is not encoded again unless that is asked for."""
    form = format_named_by(source)
    return source.name if form and not form.codec and not ending else f"{source.stem}.{ending or 'wav'}"


def free_outputs(sources: Iterable[Path], folder: Path) -> list[Path]:
    """Such as talk-filtered.wav, with a number where a file or another of the batch has that name."""
    outputs: dict[str, Path] = {}
    for source in sources:
        name = Path(output_name(source, None))
        output = first_free(
            lambda number, name=name: folder / f"{name.stem}-filtered{f'-{number}' * (number > 1)}{name.suffix}",
            lambda path: path.name.casefold() in outputs or os.path.lexists(path),
        )
        outputs[output.name.casefold()] = output
    return list(outputs.values())


def clashes(jobs: Iterable[tuple[Path, Path]]) -> dict[int, str]:
    """By place in the batch. Even with --force, one file never replaces another's result, or another's input."""
    jobs, found = list(jobs), {}
    inputs = {os.path.realpath(source) for source, _ in jobs}
    firsts: dict[str, int] = {}
    for index, (source, output) in enumerate(jobs):
        if (first := firsts.setdefault(output.name.casefold(), index)) != index:
            found[index] = (
                f"“{source}” and “{jobs[first][0]}” would both become “{output}”. Render it by itself, to another name."
            )
        elif (place := os.path.realpath(output)) in inputs and place != os.path.realpath(source):
            found[index] = f"“{source}” would replace the input “{output}”. Choose another folder."
    return found
