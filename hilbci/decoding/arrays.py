"""An array as a model's file holds it."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from hilbci.config.settings import Settings
from hilbci.core.signal import Floats


class Array(Settings):
    """A NumPy array as plain numbers: its shape, and its values in row-major order."""

    shape: tuple[Annotated[int, Field(ge=0)], ...] = Field(max_length=8)
    values: list[float]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if math.prod(self.shape) != len(self.values):
            raise ValueError("has values that do not fit its shape. Train it again")
        return self

    @classmethod
    def of(cls, array: Floats) -> "Array":
        return cls(shape=array.shape, values=array.ravel().tolist())

    def numpy(self) -> Floats:
        return np.array(self.values).reshape(self.shape)
