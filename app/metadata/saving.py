"""Saving with mutagen, which hides a full disk inside an error of its own."""

from pathlib import Path
from typing import Any

import mutagen

library: Any = mutagen


def save_tags(tags: Any, path: Path) -> None:
    try:
        tags.save(path)
    except library.MutagenError as error:
        raise error.args[0] if isinstance(error.args[0], OSError) else OSError(str(error)) from error
