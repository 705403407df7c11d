"""The one place where text files are decoded, and where text is made safe to show."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from hilbci.core.errors import HilbciError, cannot

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FORMULA = re.compile(r"""\s*([=+@"]|-(?!\d+\.?\d*$))""")


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text, with every line end as a line feed.

    UTF-8, UTF-16 and UTF-32 are read. Raises HilbciError if the file cannot be read, is larger than
    `max_bytes`, or is in a legacy code page, which is never guessed.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise cannot("read", path, error) from None
    if len(raw) > max_bytes:
        raise HilbciError(f"{path} is too large for a file of this kind. Check the path.")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise HilbciError(
            f"{path} is not UTF-8 text (line {line}). If it is the right file, save it as UTF-8."
        ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # A byte-order mark may be left at the start, and DOS's end-of-file mark at the end.
    return text.lstrip("\ufeff").rstrip("\x1a")


def open_text(path: Path) -> TextIO:
    """Open a text file that is too long to read at once. Raises OSError if it cannot be opened.

    Bytes that are not UTF-8 raise no error. They come as lone surrogates, which `is_legacy` finds.
    """
    with path.open("rb") as file:
        encoding = _encoding(file.read(4))
    if encoding == "utf-8":
        return path.open(encoding="utf-8-sig", errors="surrogateescape")
    return path.open(encoding=encoding, errors="replace")


def is_legacy(text: str) -> bool:
    """Whether decoded text holds bytes that were not UTF-8, as those of a legacy code page."""
    return any("\udc80" <= char <= "\udcff" for char in text)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Our formats start with an ASCII character, so a zero byte gives unmarked UTF-16 away.
    if len(raw) > 1:
        if raw[0] == 0 and raw[1] != 0:
            return "utf-16-be"
        if raw[0] != 0 and raw[1] == 0:
            return "utf-16-le"
    return "utf-8"


def as_cell(text: str) -> str:
    """For a table. A spreadsheet would run a cell that looks like a formula."""
    plain = "".join(char if char.isprintable() else " " for char in text)
    return f"'{plain}" if _FORMULA.match(plain) else plain
