"""Who a command is for: their file, and every other file that may be theirs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.core.scene import Side
from hilbci.patients.earlier_limits import limits_last_used
from hilbci.patients.file import PATIENT, Patient, blank_patient, read_patient
from hilbci.patients.kinds import Limits
from hilbci.patients.records import load_patient
from hilbci.recording.folder import check_subject
from hilbci.recording.people import ANONYMOUS, known, looks_alike, same_person

# What editors and folders that synchronise make of the name, as patient.json.txt or Patient (1).
_MISNAMED = re.compile(r"patient.*\.(json|txt)|patient", re.IGNORECASE)


@dataclass(frozen=True)
class Doubt:
    """Limits that may be this patient's, and a warning that says where they are from."""

    warning: str
    limits: Limits
    side: Side | None = None


@dataclass(frozen=True)
class Subject:
    """`folder` is where their file is, or would be. It is None for a person who is not named.

    `alike` are the folders that may be theirs under another name.
    """

    patient: Patient
    folder: Path | None = None
    alike: Sequence[Path] = ()

    @classmethod
    def of(cls, name: str, folder: Path, is_confirmed: bool = False) -> "Subject":
        """With `is_confirmed`, the operator has said that no look-alike is the same person.

        Raises HilbciError if the name cannot be used, or their file cannot be trusted.
        """
        check_subject(name)
        if not known(name):
            return cls(blank_patient(name))
        alike = [] if is_confirmed else look_alikes(folder)
        return cls(load_patient(folder, name), folder, alike)

    @classmethod
    def of_session(cls, name: str, folder: Path, out: Path, is_confirmed: bool) -> "Subject":
        """For a session of `name` that lies in `folder` now, perhaps renamed or moved.

        `out` is the usual folder of subjects, where one that was moved away may have its file.
        """
        if same_person(folder.name, name):
            return cls.of(name, folder, is_confirmed)
        check_subject(name)
        patient = read_patient(folder / PATIENT) or blank_patient(name)
        homes = dict.fromkeys((parent / name).resolve() for parent in (folder.parent, out))
        alike = [*look_alikes(folder), *(home for home in homes if known(name) and home.is_dir())]
        return cls(patient, folder, alike)

    @property
    def name(self) -> str:
        return self.patient.subject

    @property
    def own_folder(self) -> Path | None:
        """Where their limits are kept. A folder that a session was merely moved to is none."""
        if self.folder and same_person(self.folder.name, self.name) and known(self.name):
            return self.folder
        return None

    @property
    def side(self) -> Side | None:
        """The affected one. Where their own file gives none, one that may be theirs can."""
        return self.patient.side or next(filter(None, (each.side for each in self.doubts())), None)

    def doubts(self) -> list[Doubt]:
        """Read from the disk each time. A file that cannot be read gives only its warning."""
        if self.folder is None:
            return []
        doubts = []
        for other in self.alike:
            warning = (
                f"There is also a folder for {other.name}. It may be the same person, so the "
                "narrower limits of the two hold. If it is not, give one a clearer pseudonym."
            )
            if (other / PATIENT).exists():
                doubts.append(_doubt(other / PATIENT, warning))
            else:
                doubts.append(Doubt(warning, limits_last_used(other, other.name)))
        for file in _misnamed_files(self.folder):
            warning = (
                f"{file} looks like a patient's file, so any narrower limit in it holds too. Only "
                f"{PATIENT} is the patient's own: rename this one to that, or remove it."
            )
            doubts.append(_doubt(file, warning))
        return doubts


NOBODY = Subject(blank_patient(ANONYMOUS))


def look_alikes(folder: Path) -> list[Path]:
    """The folders beside this one whose pseudonym is easily typed for its own."""
    if not known(folder.name):
        return []
    others = [each for each in folder.parent.glob("*/") if looks_alike(each.name, folder.name)]
    # Where names ignore case, both spellings reach one folder.
    return sorted(each for each in others if not (folder.exists() and each.samefile(folder)))


def _misnamed_files(folder: Path) -> list[Path]:
    own = folder / PATIENT
    files = [each for each in folder.glob("*") if _MISNAMED.fullmatch(each.name) and each.is_file()]
    # A text file of notes is no copy of the patient's file.
    copies = [each for each in files if "json" in each.name.lower() or _can_be_read(each)]
    return sorted(each for each in copies if not (own.exists() and each.samefile(own)))


def _can_be_read(file: Path) -> bool:
    with suppress(HilbciError):
        return read_patient(file) is not None
    return False


def _doubt(file: Path, warning: str) -> Doubt:
    try:
        patient = read_patient(file) or blank_patient(ANONYMOUS)
    except HilbciError as error:
        return Doubt(f"A file that may hold this patient's limits is passed over. {error}", {})
    return Doubt(warning, patient.limits, patient.side)
