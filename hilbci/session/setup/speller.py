"""Gives a speller its letters, and the trials of a text that is to be copied."""

import unicodedata
from collections.abc import Collection
from pathlib import Path

from hilbci.config.languages import alphabet_file
from hilbci.config.overrides import apply_overrides
from hilbci.core.errors import HilbciError
from hilbci.engine.paradigm import Paradigm
from hilbci.engine.spelling import choices_for
from hilbci.system.textfile import read_text

_MAX_BYTES = 10_000


def with_letters(paradigm: Paradigm, folder: Path, overridden: Collection[str]) -> Paradigm:
    """The letters become part of the session's settings, so a resumption needs no file."""
    speller = paradigm.speller
    if not speller.enabled:
        return paradigm
    letters = speller.letters
    if "speller.alphabet" in overridden:
        letters = read_alphabet(Path(speller.alphabet).expanduser())
    elif not letters:
        own = speller.alphabet and folder / Path(speller.alphabet).expanduser()
        letters = read_alphabet(own or alphabet_file(paradigm.display.language))
    changes: dict[str, object] = {"speller.letters": letters}
    if speller.copy:
        try:
            order = choices_for(speller.copy, letters)
        except KeyError as lacking:
            raise HilbciError(
                f"speller.copy has {lacking}, which is not among the letters. Leave it out, or "
                "name another speller.alphabet."
            ) from None
        changes |= {"feedback.order": order, "answer.known": True}
        if "feedback.trials" not in overridden:
            changes["feedback.trials"] = len(order)
    return apply_overrides(paradigm, changes)


def read_alphabet(path: Path) -> tuple[str, ...]:
    """Single letters, apart by spaces or lines. Raises HilbciError for anything else."""
    text = unicodedata.normalize("NFC", read_text(path, _MAX_BYTES))
    letters = tuple(dict.fromkeys(text.split()))
    for letter in letters:
        if len(letter) > 1 or unicodedata.category(letter).startswith("C"):
            raise HilbciError(
                f"{path} has {letter!r:.40}, which is not one letter. Put a space between the "
                "letters, and put words into speller.phrases."
            )
    if not letters:
        raise HilbciError(f"{path} has no letters. Write them with a space between each two.")
    return letters
