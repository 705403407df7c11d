"""The one place where text files are decoded."""

import codecs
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


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text with plain line ends. A legacy code page is refused, not guessed."""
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
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def open_text(path: Path) -> TextIO:
    """For files too long to hold. Bytes of a legacy code page come as lone surrogates."""
    with path.open("rb") as file:
        encoding = _encoding(file.read(4)).replace("utf-8", "utf-8-sig")
    errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
    return path.open(encoding=encoding, errors=errors)


def is_legacy(text: str) -> bool:
    return any("\udc80" <= char <= "\udcff" for char in text)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Our formats start with an ASCII character, so a zero byte gives unmarked UTF-16 away.
    if len(raw) > 1 and (raw[0] == 0) != (raw[1] == 0):
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return "utf-8"
