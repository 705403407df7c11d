"""Whose a recording is."""

import re
from pathlib import Path

from hilbci.recording.folder import RECORDING
from hilbci.recording.recording import Outline

ANONYMOUS = "anonymous"

_BIDS_SUBJECT = re.compile(r"sub-[^\W_]+")
_PSEUDONYM = re.compile(r"(?P<word>[^\W\d_]{1,12})[-_ ]?\d{1,6}")
# Numbered folders that are not people.
_OCCASION = re.compile("block|data|day|exp|part|run|ses|session|study|test|trial|visit|week")


def person_of(recording: Outline) -> str:
    """What tells this person's files from other people's.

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
    """The person's pseudonym, or nothing. A folder called "Downloads" names nobody."""
    if recording.subject:
        return known(recording.subject)
    person = person_of(recording)
    match = _PSEUDONYM.fullmatch(person)
    is_pseudonym = match is not None and not _OCCASION.fullmatch(match["word"].lower())
    return person if is_pseudonym or _BIDS_SUBJECT.fullmatch(person) else ""


def known(subject: str) -> str:
    """The pseudonym, or nothing where none was given."""
    return "" if subject.casefold() == ANONYMOUS else subject


def same_person(first: str, second: str) -> bool:
    """P_01, p01 and BIDS's sub-P01 are one pseudonym."""
    return _plain(first) == _plain(second)


def _plain(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.casefold().removeprefix("sub-"))
