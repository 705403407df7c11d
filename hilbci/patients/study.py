"""A study's file, and its register in the folder of subjects: who is in it, and in which arm.

No arm is written down. Each follows from the register's key and the order of enrolment.
"""

import datetime
import hashlib
import json
import os
import secrets
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hilbci.config.settings import Settings, must_be, read_json
from hilbci.core.errors import HilbciError, cannot, suggest
from hilbci.patients.locks import only_writer
from hilbci.recording.entries import Start
from hilbci.recording.folder import write_json
from hilbci.recording.people import same_person

REGISTER = "study.json"
STUDY_FORMAT = 1

_BLOCK_MULTIPLES = (2, 3)  # of the number of arms

_Word = Annotated[
    str,
    Field(pattern=r"^\w[\w .+-]*$", max_length=60),
    must_be("up to 60 letters, digits, spaces or . + - _, and begin with a letter or digit"),
]


class Study(Settings):
    """The study's own file. `set` changes the paradigm, as --set does."""

    format: Literal[1]
    name: _Word
    paradigm: str
    visits: int = Field(ge=1, le=1000)
    arms: dict[_Word, Literal["own", "sham"]]
    strata: dict[_Word, Annotated[tuple[_Word, ...], Field(min_length=2)]] = {}  # noqa: RUF012
    blocks: tuple[Annotated[int, Field(ge=2, le=100)], ...] = ()
    expected_share: float = Field(0.4, ge=0.05, le=0.95)
    set: dict[str, Any] = {}  # noqa: RUF012 - pydantic copies it

    @model_validator(mode="after")
    def _check_arms(self) -> Self:
        if len(self.arms) < 2 or "own" not in self.arms.values():
            raise ValueError('[arms] needs two or more, and one of them must be "own"')
        if any(size % len(self.arms) for size in self.blocks):
            raise ValueError(f"each of the blocks must be a multiple of the {len(self.arms)} arms")
        return self


class Record(Settings):
    """When something was done, and why."""

    date: datetime.date
    reason: str


class Enrolment(Settings):
    """One patient's place in the study."""

    subject: str
    date: datetime.date
    strata: dict[str, str]
    withdrawn: Record | None = None
    unblinded: Record | None = None

    @property
    def takes_part(self) -> bool:
        """Whether their next session is a visit of the study."""
        return not (self.withdrawn or self.unblinded)


class Register(Settings):
    """`protocol` has each of the paradigm's settings, as it was when the study began."""

    format: Literal[1]
    study: Study
    protocol: dict[str, Any]
    key: str
    enrolments: tuple[Enrolment, ...] = ()
    seal: str = ""  # of all that decides the arms

    @property
    def paradigm_name(self) -> str:
        return Path(self.study.paradigm).stem

    def enrolment_of(self, subject: str) -> Enrolment | None:
        return next((each for each in self.enrolments if same_person(each.subject, subject)), None)

    def arm_of(self, enrolment: Enrolment) -> str:
        """Within a stratum, each block has every arm equally often, in an order of its own."""
        place = [each for each in self.enrolments if each.strata == enrolment.strata].index(
            enrolment
        )
        arms = sorted(self.study.arms)
        sizes = self.study.blocks or [len(arms) * times for times in _BLOCK_MULTIPLES]
        stratum = sorted(enrolment.strata.items())
        for block in count():
            size = sizes[_lot(self.key, stratum, block) % len(sizes)]
            if place < size:
                break
            place -= size
        order = sorted(range(size), key=lambda seat: _lot(self.key, stratum, block, seat))
        return arms[order[place] % len(arms)]

    def is_sham(self, enrolment: Enrolment) -> bool:
        return self.study.arms[self.arm_of(enrolment)] == "sham"

    def known_arm(self, subject: str) -> str:
        """Nothing, until the patient has been unblinded."""
        enrolment = self.enrolment_of(subject)
        return self.arm_of(enrolment) if enrolment and enrolment.unblinded else ""

    def sealed(self) -> "Register":
        order = [(each.subject, each.strata) for each in self.enrolments]
        seal = _lot(self.key, self.study.arms, self.study.blocks, order)
        return self.model_copy(update={"seal": f"{seal:x}"})


def _lot(*facts: object) -> int:
    """A library's generator could give other numbers after an upgrade, and so other arms."""
    return int(hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest(), 16)


def read_register(out: Path) -> Register | None:
    """That of this folder of subjects, or None if it has no study. Raises HilbciError."""
    path = out / REGISTER
    if not os.path.lexists(path):
        return None
    remedy = "Restore it from your backup, since it holds the study's arms."
    register = read_json(Register, path, STUDY_FORMAT, remedy)
    if register != register.sealed():
        raise HilbciError(f"{path} has been edited, which could change the arms. {remedy}")
    return register


def is_still_blind(session: Path, start: Start) -> bool:
    """Whether a session lies in its study's folder, and its patient has not been unblinded."""
    register = read_register(session.resolve().parent.parent) if start.is_blind else None
    return register is not None and not register.known_arm(start.subject)


def begin_study(out: Path, study: Study, protocol: Mapping[str, Any]) -> Register:
    """Raises HilbciError if the folder has a study already."""
    with only_writer(out / REGISTER):
        if earlier := read_register(out):
            raise HilbciError(
                f"{out} belongs to the study {earlier.study.name}. Give each study a folder of its "
                "own, with --out."
            )
        key = secrets.token_hex(16)
        return _write(out, Register(format=1, study=study, protocol=dict(protocol), key=key))


def enrol(out: Path, subject: str, strata: Mapping[str, str]) -> Register:
    """Raises HilbciError. An enrolment cannot be undone, so nobody can draw again."""

    def change(register: Register) -> tuple[Enrolment, ...]:
        if register.enrolment_of(subject):
            raise HilbciError(f"{subject} is enrolled already, and keeps their arm.")
        _check_strata(register.study, strata)
        today = datetime.date.today()
        return (*register.enrolments, Enrolment(subject=subject, date=today, strata=dict(strata)))

    return _change(out, change)


def end_part(
    out: Path, subject: str | None, how: Literal["withdrawn", "unblinded"], reason: str
) -> Register:
    """Record that a patient, or with None everyone, leaves or is unblinded. Raises HilbciError."""
    if not reason.strip():
        raise HilbciError("Say why, with --reason. It is kept with the study.")
    record = Record(date=datetime.date.today(), reason=reason.strip())

    def change(register: Register) -> tuple[Enrolment, ...]:
        chosen = register.enrolment_of(subject) if subject else None
        if subject and not chosen:
            names = [each.subject for each in register.enrolments]
            raise HilbciError(
                f"{subject} is not in {register.study.name}. {suggest(subject, names)}"
            )
        return tuple(
            each.model_copy(update={how: getattr(each, how) or record})
            if chosen in (None, each)
            else each
            for each in register.enrolments
        )

    return _change(out, change)


def _check_strata(study: Study, strata: Mapping[str, str]) -> None:
    for name in strata.keys() - study.strata.keys():
        raise HilbciError(f"The study has no stratum '{name}'. {suggest(name, study.strata)}")
    for name, levels in study.strata.items():
        if strata.get(name) not in levels:
            raise HilbciError(f"Give the patient's {name}, as --stratum {name}={'|'.join(levels)}.")


def _change(out: Path, change: Callable[[Register], tuple[Enrolment, ...]]) -> Register:
    with only_writer(out / REGISTER):
        register = read_register(out)
        if register is None:
            raise HilbciError(f"{out} has no study. Check --out, or run `hilbci study start`.")
        return _write(out, register.model_copy(update={"enrolments": change(register)}))


def _write(out: Path, register: Register) -> Register:
    register = register.sealed()
    try:
        out.mkdir(parents=True, exist_ok=True)
        write_json(out / REGISTER, register.model_dump(mode="json"))
    except OSError as error:
        raise cannot("write", out / REGISTER, error) from None
    return register
