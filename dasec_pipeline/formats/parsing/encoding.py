"""Text in the encodings that editors and spreadsheets save."""

import codecs
from collections.abc import Iterable

from dasec_pipeline.formats.parsing.size_limits import MEGABYTE

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UTF8 = "utf-8-sig"
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1257", "cp850")


def unicode_encoding(content: bytes) -> str:
    """The codec that the first bytes show, or else UTF-8. Decoding with it drops a byte-order mark."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return _UTF8


def as_utf8(content: bytes, known_names: Iterable[str]) -> bytes:
    """What is not Unicode is read in the Windows code page that spells most of `known_names`."""
    encoding = unicode_encoding(content)
    if encoding == _UTF8 and not _is_utf8(content):
        special = [name for name in known_names if not name.isascii()]
        encoding = max(_CODE_PAGES, key=lambda page: sum(name.encode(page, "replace") in content for name in special))
    if encoding != _UTF8:
        content = content.decode(encoding, errors="replace").encode()
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    return content


def _is_utf8(content: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), MEGABYTE):  # in pieces, so that the text is never held twice
            decoder.decode(content[start : start + MEGABYTE])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True
