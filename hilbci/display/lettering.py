"""Text in any script: an installed font that has its letters, shaped as that script needs."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from functools import cache, lru_cache

import pygame
import pygame.freetype

from hilbci.core.errors import HilbciError

Colour = tuple[int, int, int]

_PREFERRED = (
    "segoeui", "helveticaneue", "notosans", "dejavusans", "arial", "leelawadeeui", "thonburi",
    "malgungothic", "applesdgothicneo", "notosanscjkkr", "nanumgothic",
)  # fmt: skip
# ISO 15924 codes of scripts whose letters join, stack or change places.
_SHAPED = {
    "THAI": "Thai", "LAO": "Laoo", "KHMER": "Khmr", "MYANMAR": "Mymr", "ARABIC": "Arab",
    "HEBREW": "Hebr", "DEVANAGARI": "Deva", "BENGALI": "Beng", "GURMUKHI": "Guru",
    "GUJARATI": "Gujr", "TAMIL": "Taml", "TELUGU": "Telu", "KANNADA": "Knda",
    "MALAYALAM": "Mlym", "SINHALA": "Sinh", "TIBETAN": "Tibt",
}  # fmt: skip


@lru_cache(maxsize=256)
def lettering(text: str, pixels: int, colour: Colour, width: int) -> pygame.Surface:
    """The text as a picture, in a font of size `pixels`. It wraps at `width` pixels unless 0."""
    text = unicodedata.normalize("NFC", text.replace("\0", ""))
    scripts = (_SHAPED.get(unicodedata.name(char, "").partition(" ")[0]) for char in text)
    script = next(filter(None, scripts), "")
    path, _ = _best_font(_letters(text))
    font = _font(path, max(pixels, 1), script)
    if width:
        text = "\n".join(_lines(text, font, width))
    return font.render(text, True, colour)


def check_letters(text: str) -> None:
    """Raise `HilbciError` if no installed font has every letter of `text`.

    A patient would otherwise see empty boxes in place of words such as YES and NO.
    """
    _, lacking = _best_font(_letters(unicodedata.normalize("NFC", text)))
    if lacking:
        script = unicodedata.name(lacking[0], "these letters").partition(" ")[0].capitalize()
        raise HilbciError(
            f"No font on this computer can show '{text[:40]}'. Install one for {script} (on Debian "
            "or Ubuntu: fontconfig and fonts-noto), or change the text."
        )


def forget_fonts() -> None:
    """Empty the caches of fonts, which cannot be used once pygame has quit."""
    _font.cache_clear()
    _face.cache_clear()


def _lines(text: str, font: pygame.font.Font, width: int) -> Iterator[str]:
    """pygame's own wrapping measures letters unshaped, and so cuts the end off a Thai line."""
    for paragraph in text.split("\n"):
        line = ""
        for piece in _pieces(paragraph, font, width):
            if line and font.size((line + piece).rstrip())[0] > width:
                yield line.rstrip()
                line = ""
            line += piece
        yield line.rstrip()


def _pieces(paragraph: str, font: pygame.font.Font, width: int) -> Iterator[str]:
    """Words with their spaces. One that is too wide comes letter by letter, each with its marks."""
    for word in re.findall(r"\S+\s*", paragraph):
        if font.size(word)[0] <= width:
            yield word
            continue
        letter = ""
        for char in word:
            if letter and not unicodedata.category(char).startswith("M"):
                yield letter
                letter = ""
            letter += char
        yield letter


def _letters(text: str) -> str:
    return "".join(sorted({char for char in text if unicodedata.category(char)[0] not in "CZ"}))


@lru_cache(maxsize=32)
def _font(path: str | None, pixels: int, script: str) -> pygame.font.Font:
    font = pygame.font.Font(path, pixels)
    font.align = pygame.FONT_CENTER
    if script:
        font.set_script(script)
    if script in ("Arab", "Hebr"):
        font.set_direction(pygame.DIRECTION_RTL)
    return font


@lru_cache(maxsize=16)
def _face(path: str | None) -> pygame.freetype.Font:
    pygame.freetype.init()
    return pygame.freetype.Font(path, 12)


@cache
def _installed() -> list[str | None]:
    """The paths of the fonts, the preferred ones first. None, at the end, is pygame's own."""
    # pygame warns where it cannot list any. `check_letters` says so if that matters.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        others = sorted(pygame.font.get_fonts(), key=lambda name: ("sans" not in name, name))
        paths = [pygame.font.match_font(name) for name in (*_PREFERRED, *others) if name]
    return [*dict.fromkeys(path for path in paths if path), None]


@lru_cache(maxsize=1024)
def _best_font(letters: str) -> tuple[str | None, str]:
    """The first font that lacks fewest of the letters, and those that it lacks."""
    best: tuple[str | None, str] = (None, letters)
    for path in _installed():
        try:
            metrics = _face(path).get_metrics(letters)
        except (OSError, pygame.error, TypeError):
            continue
        lacking = "".join(char for char, found in zip(letters, metrics, strict=True) if not found)
        if not lacking:
            return path, ""
        best = min(best, (path, lacking), key=lambda pair: len(pair[1]))
    return best
