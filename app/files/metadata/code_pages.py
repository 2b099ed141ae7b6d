"""Handles tags whose text encoding is not stated.

Old programs wrote tags in the code page of their computer. lowcut does not guess that code page. It keeps the bytes as
surrogate escapes in a string, and writes them out again unchanged.
"""

import codecs

from ...errors import InvalidValue

# ID3 and RIFF specify Latin-1. cp1252 is Latin-1 with punctuation in place of its unused control codes.
SPECIFIED_CODE_PAGE = "cp1252"


def require_code_page(name: str) -> str:
    """Return Python's standard name for a text encoding. Raise InvalidValue if the encoding is unknown."""
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError) as error:
        raise InvalidValue(
            f"“{name}” is not a known code page. Try cp1250, cp1251, cp1253, gbk or shift_jis."
        ) from error
    return codecs.lookup(name).name


def tag_bytes(text: str) -> bytes:
    """Encode a tag's text as UTF-8. A tag whose encoding is unknown gets its original bytes back."""
    return text.encode(errors="surrogateescape")


def has_unknown_encoding(text: str) -> bool:
    """True if `text` contains bytes that were not valid UTF-8, and are kept as surrogate escapes."""
    return any("\udc80" <= character <= "\udcff" for character in text)


class TagDecoder:
    """Decodes the tags of one file into strings. `code_page` is the user's choice for tags that are not UTF-8."""

    def __init__(self, code_page: str | None = None) -> None:
        self.code_page = code_page
        self.has_failed = False  # True if some tag was not valid in `code_page`.
        self.has_converted = False  # True if some tag of unknown encoding had to be read as cp1252.

    def decode(self, raw: bytes) -> str:
        text = raw.decode(errors="surrogateescape")
        if self.code_page and has_unknown_encoding(text):
            text = raw.decode(self.code_page, "replace")
            self.has_failed |= "\N{REPLACEMENT CHARACTER}" in text
        return text

    def to_unicode(self, text: str) -> str:
        """Return `text` as valid Unicode, reading it as cp1252 if its encoding is unknown.

        Use this for formats that can hold only Unicode.
        """
        if not has_unknown_encoding(text):
            return text
        self.has_converted = True
        return tag_bytes(text).decode(SPECIFIED_CODE_PAGE, "backslashreplace")
