"""From the bytes of a text file to UTF-8."""

import codecs
import re

from flawcast._errors import InputError
from flawcast.io._options import hint

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = {0xDC00 + code: bytes([code]).decode("cp1252", "replace") for code in range(128, 256)}
_NOT_WESTERN = re.compile(
    "[\udc80-\udcff][^\x00-\x7f]{3}|[^\x00-\x7f]{2}[\udc80-\udcff]|[\udc81-\udc83\udc86-\udc89\udc8d\udc8f\udc90\udc98\udc9d]"
)
"""Runs of letters beyond ASCII, and bytes that Western text does not have."""
_JAPANESE = re.compile(rb"[\x81-\x9f][\x40-\xfc][\x81-\x9f\xe0-\xea][\x40-\xfc]")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, tuple[str, ...]]:
    """The text as UTF-8, the encoding that it had, and any warning about that."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    warnings: tuple[str, ...] = ()
    if known or not data.isascii():
        try:
            text = data.decode(known or "utf-8")
        except UnicodeError as error:
            if known not in (None, "utf-8-sig"):
                raise _undecodable(data, known, getattr(error, "start", 0)) from None
            _check_is_text(data)
            text, warnings = _western(data)
            known = known or "cp1252"
        data = text.lstrip("\ufeff").encode(errors="replace")
    data = data.rstrip(b"\x00\x1a")  # padding, and the end-of-file mark of old programs
    _check_is_text(data)
    name = (known or "utf-8").removesuffix("-sig")
    return data.replace(b"\x00", "\ufffd".encode()), name, warnings


def _check_is_text(data: bytes) -> None:
    if len(_CONTROL.findall(data, 0, 1000)) > 3 or data.startswith(b"%PDF"):
        raise InputError("not a table: it is neither text nor an xlsx, xls or ods workbook")


def _western(data: bytes) -> tuple[str, tuple[str, ...]]:
    """Text in which the bytes that are not UTF-8 are Windows's Western European letters."""
    text = data.decode(errors="surrogateescape")
    if found := _NOT_WESTERN.search(text):
        raise _undecodable(data, None, len(text[: found.start()].encode(errors="surrogateescape")))
    if (kanji := _JAPANESE.search(data)) and "\ufffd" not in data.decode("cp932", "replace"):
        raise _undecodable(data, None, kanji.start())
    word = re.search("[\udc8a-\udc8e\udc9a-\udc9f\udca1-\udcaf\udcb9-\udcff]", text)
    text = text.translate(_WESTERN)
    if word is None:  # only marks such as µ and °, which the code pages share
        return text, ()
    around = text[max(word.start() - 8, 0) : word.end() + 8]
    return text, (
        f"the file is not UTF-8, and was read as Western European (cp1252). If {around!r} looks "
        f"wrong, set its code page, such as {hint('encoding', 'cp1250')}",
    )


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _undecodable(data: bytes, encoding: str | None, place: int) -> InputError:
    line = data.count(b"\n", 0, place) + 1
    return InputError(
        f"line {line} is not {encoding or 'UTF-8 or Western European'} text. Name the file's "
        f"encoding, such as {hint('encoding', 'shift-jis')} for Japanese or 'cp1251' for Cyrillic"
    )
