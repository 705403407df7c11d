"""Whose a recording is."""

import re
import unicodedata
from pathlib import Path

from hilbci.recording.folder import RECORDING
from hilbci.recording.recording import Outline

ANONYMOUS = "anonymous"

_LETTERS_LIKE_DIGITS = str.maketrans("oil", "011")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_BIDS_SUBJECT = re.compile(r"sub-(?:[^\W_]|\+)+")
_PSEUDONYM = re.compile(r"(?P<word>[^\W\d_]{1,12})[-_ ]?\d{1,6}")
# Numbered folders that are not people.
_OCCASION = re.compile("block|data|day|exp|part|run|ses|session|study|test|trial|visit|week")


def person_of(recording: Outline) -> str:
    """Return a name that tells this person's files from other people's.

    That is a session's subject, a BIDS subject, or else the name of the file's folder.
    """
    if known(recording.subject):
        return recording.subject
    path = Path(recording.source).absolute()
    if path.name == RECORDING:
        return path.parent.parent.resolve().name
    folders = [folder.name for folder in (path.parent.resolve() / path.name).parents]
    # In BIDS, a file lies in sub-01/eeg or in sub-01/ses-1/eeg.
    for name in (path.name.split("_")[0], *folders[:3]):
        if _BIDS_SUBJECT.fullmatch(name):
            return name
    return folders[1] if folders[0].lower() == "eeg" and len(folders) > 1 else folders[0]


def subject_of(recording: Outline) -> str:
    """Return the person's pseudonym, or "" if there is none.

    A folder's name counts only if it looks like a pseudonym: "P01" does, and "Downloads" does not.
    """
    if recording.subject:
        return known(recording.subject)
    person = person_of(recording)
    match = _PSEUDONYM.fullmatch(person)
    is_pseudonym = match is not None and not _OCCASION.fullmatch(match["word"].lower())
    return person if is_pseudonym or _BIDS_SUBJECT.fullmatch(person) else ""


def known(subject: str) -> str:
    """Return the pseudonym, or "" for an anonymous subject."""
    return "" if subject.casefold() == ANONYMOUS else subject


def same_person(first: str, second: str) -> bool:
    """Whether two pseudonyms are spellings of one, as P_01, p01 and BIDS's sub-P01 are."""
    return plain_name(first) == plain_name(second)


def looks_alike(first: str, second: str) -> bool:
    """Whether one pseudonym is easily typed for the other, as PO1 and P1 are for P01."""
    return bool(_readings(first) & _readings(second))


def _readings(name: str) -> set[str]:
    plain = plain_name(unicodedata.normalize("NFKC", name))
    with_digits = plain[:1] + plain[1:].translate(_LETTERS_LIKE_DIGITS)
    return {_LEADING_ZEROS.sub("", reading) for reading in (plain, with_digits)}


def plain_name(name: str) -> str:
    """What all the spellings of one pseudonym have in common."""
    return re.sub(r"[-_ ]", "", name.casefold().removeprefix("sub-"))
