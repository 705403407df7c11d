"""The paradigm file, checked as a whole."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from hilbci.config.settings import check_format, read_toml, validate
from hilbci.engine.consistency import problems
from hilbci.engine.definition import Definition

_FORMAT = 1


class Paradigm(Definition):
    """A definition whose sections agree with each other, so that a session can run it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        problem = next(problems(self), None)
        if problem:
            raise ValueError(problem)
        return self


def load_paradigm(path: Path) -> Paradigm:
    """Read and check a paradigm file. Raises `HilbciError`, naming the key that is wrong."""
    values = read_toml(path)
    check_format(values, _FORMAT, path)
    return validate(Paradigm, values, path)
