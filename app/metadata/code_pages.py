"""Text whose encoding is not stated. Old programs wrote tags in whichever code page their computer used."""

import codecs
import contextlib
import re

from ..errors import InvalidValue

WESTERN, CYRILLIC = "cp1252", "cp1251"
_WORD = re.compile(rb"[A-Za-z\xc0-\xff]+")


def require_code_page(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError) as error:
        raise InvalidValue(f"“{name}” is no known code page. Try cp1250, cp1251, cp1253, gbk or shift_jis.") from error
    return codecs.lookup(name).name


def _looks_cyrillic(raw: bytes) -> bool:
    """Western accents stand among plain letters, and Cyrillic letters fill whole words."""
    words = [word for word in _WORD.findall(raw) if not word.isascii()]
    whole = sum(len(word) for word in words if len(word) >= 3 and min(word) >= 0xC0)
    return whole > sum(len(word) for word in words if min(word) < 0xC0)


class TagDecoder:
    """For one file."""

    def __init__(self, code_page: str | None = None) -> None:
        self._code_page = code_page
        self.guesses: set[str] = set()
        self.has_failed = False  # the code page that was named does not fit

    def decode(self, raw: bytes) -> str:
        with contextlib.suppress(UnicodeDecodeError):
            return raw.decode()
        if not self._code_page:
            self.guesses.add(guess := CYRILLIC if _looks_cyrillic(raw) else WESTERN)
            return raw.decode(guess, "replace")
        text = raw.decode(self._code_page, "replace")
        self.has_failed |= "\N{REPLACEMENT CHARACTER}" in text
        return text

    def repair(self, text: str) -> str:
        """ID3 says Latin-1 of any code page."""
        try:
            raw = text.encode("latin-1")
        except UnicodeEncodeError:
            return text
        trial = TagDecoder(self._code_page)
        if (repaired := trial.decode(raw)) != text:
            self.guesses |= trial.guesses
            self.has_failed |= trial.has_failed
        return repaired
