"""A speller's options, and the text that its answers write."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

from hilbci.core.events import UNDECIDED
from hilbci.engine.sections import Option

SPACE = "space"
DELETE = "delete"

_HANGUL = "HANGUL LETTER "
_SYLLABLE_PARTS = ("HANGUL CHOSEONG ", "HANGUL JUNGSEONG ", "HANGUL JONGSEONG ")
_DOTTED_CIRCLE = "\N{DOTTED CIRCLE}"


@lru_cache(maxsize=8)
def speller_options(letters: tuple[str, ...], phrases: tuple[str, ...]) -> Mapping[str, Option]:
    """A letter is its own name. A phrase has a number, since its words could be anything."""
    labels = {letter: _shown(letter) for letter in letters}
    labels |= {SPACE: "Space", DELETE: "Delete"}
    labels |= {f"phrase_{number}": text for number, text in enumerate(phrases, start=1)}
    return {name: Option.model_construct(label=label) for name, label in labels.items()}


def written(answers: Iterable[str], phrases: Sequence[str]) -> str:
    """Delete takes back the last choice, also a whole phrase."""
    texts = {f"phrase_{number}": text for number, text in enumerate(phrases, start=1)}
    pieces: list[str] = []
    for answer in answers:
        if answer == DELETE:
            del pieces[-1:]
        elif answer in texts:
            is_mid_word = bool(pieces) and not pieces[-1].endswith(" ")
            pieces.append(f"{' ' * is_mid_word}{texts[answer]} ")
        elif answer != UNDECIDED:
            pieces.append(" " if answer == SPACE else answer)
    return _as_syllables("".join(pieces))


def choices_for(text: str, letters: Sequence[str]) -> list[str]:
    """The answers that write `text`, in either case. Raises KeyError with a letter that lacks."""
    choices = []
    for character in _as_letters(unicodedata.normalize("NFC", text)):
        found = [
            each for each in (character, character.upper(), character.lower()) if each in letters
        ]
        if not (found or character.isspace()):
            raise KeyError(character)
        choices.append(found[0] if found else SPACE)
    return choices


def _shown(letter: str) -> str:
    """A Thai vowel or tone mark has no place of its own, and stands on a placeholder."""
    return _DOTTED_CIRCLE + letter if unicodedata.category(letter[0]) == "Mn" else letter


def _as_letters(text: str) -> str:
    """Korean is spelled letter by letter, and written in syllables."""
    letters = ""
    for character in text:
        if not unicodedata.name(character, "").startswith("HANGUL SYLLABLE"):
            letters += character
            continue
        for part in unicodedata.normalize("NFD", character):
            names = unicodedata.name(part).split()[-1].split("-")
            letters += "".join(unicodedata.lookup(_HANGUL + name) for name in names)
    return letters


def _as_syllables(text: str) -> str:
    result = ""
    while text:
        first, vowel = _part(0, text[0]), _part(1, text[1:2])
        if not (first and vowel):
            result, text = result + text[0], text[1:]
            continue
        # A consonant before a vowel begins the next syllable.
        ends = [n for n in (4, 3) if _part(2, text[2:n]) and not _part(1, text[n : n + 1])]
        end = ends[0] if ends else 2
        result += unicodedata.normalize("NFC", first + vowel + _part(2, text[2:end]))
        text = text[end:]
    return result


def _part(place: int, letters: str) -> str:
    """These Korean letters as a syllable's beginning, vowel or end. Empty if they cannot be."""
    names = [unicodedata.name(letter, "") for letter in letters]
    if names and all(name.startswith(_HANGUL) for name in names):
        name = "-".join(name.removeprefix(_HANGUL) for name in names)
        with suppress(KeyError):
            part = unicodedata.lookup(_SYLLABLE_PARTS[place] + name)
            # Old Korean has further ones, which form no syllable.
            samples = (f"{part}\u1161", f"\u1100{part}", f"\uac00{part}")
            return part if len(unicodedata.normalize("NFC", samples[place])) == 1 else ""
    return ""
