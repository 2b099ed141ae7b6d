"""Tags whose encoding is not stated. Old programs wrote them in the code page of their computer.

lowcut does not guess that code page. It carries the bytes, as surrogate escapes in a string, and writes them out again.
"""

import codecs

from ...errors import InvalidValue

# ID3 and RIFF specify Latin-1. This is Latin-1 with punctuation in the place of its unused control codes.
SPECIFIED_CODE_PAGE = "cp1252"


def require_code_page(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError) as error:
        raise InvalidValue(f"“{name}” is no known code page. Try cp1250, cp1251, cp1253, gbk or shift_jis.") from error
    return codecs.lookup(name).name


def tag_bytes(text: str) -> bytes:
    """Return UTF-8, or the original bytes of a tag whose encoding is not known."""
    return text.encode(errors="surrogateescape")


def has_unknown_encoding(text: str) -> bool:
    return any("\udc80" <= character <= "\udcff" for character in text)


class TagDecoder:
    """Turns one file's tags into strings. `code_page` is the one that the user has named."""

    def __init__(self, code_page: str | None = None) -> None:
        self.code_page = code_page
        self.has_failed = False  # the named code page does not fit
        self.has_converted = False  # some bytes could not be kept

    def decode(self, raw: bytes) -> str:
        text = raw.decode(errors="surrogateescape")
        if self.code_page and has_unknown_encoding(text):
            text = raw.decode(self.code_page, "replace")
            self.has_failed |= "\N{REPLACEMENT CHARACTER}" in text
        return text

    def to_unicode(self, text: str) -> str:
        """Prepare a tag for a format that holds only Unicode."""
        if not has_unknown_encoding(text):
            return text
        self.has_converted = True
        return tag_bytes(text).decode(SPECIFIED_CODE_PAGE, "backslashreplace")
