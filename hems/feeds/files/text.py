"""From a file's bytes to its text."""

import codecs
import unicodedata

from hems.feeds.files.faults import Fault, setting

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"%PDF": "a PDF document; download the data as CSV",
}
_INVISIBLE = "\0\ufeff\u200b\u200e\u200f\u2060\x1a"


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, with plain line ends and without invisible marks."""
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise Fault(f"it is {what}")
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        cure = f"name its encoding, as in {setting('encoding', 'cp1250')}"
        if encoding:
            raise Fault(f"it is not valid {encoding}; {cure}") from None
        # Digits and separators are the same in every legacy code page, so only names can come out wrong.
        text = data.decode("cp1252", errors="replace")
        notes.append(f"it is not UTF-8, so it was read as Windows-1252; if names look wrong, {cure}")
    text = text.rstrip("\0")
    # Fixed-width exports pad a few cells with NUL; binary data and misread UTF-16 are full of it.
    if text.count("\0") > len(text) / 4 or "\1" in text[:4000]:
        raise Fault(f"it is not text; save it as CSV, or name its encoding: {setting('encoding', 'utf-16')}")
    for mark in _INVISIBLE:
        text = text.replace(mark, "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def plain(name: str) -> str:
    """A name as it is compared: in lower case, with single spaces and one spelling for each letter."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None
