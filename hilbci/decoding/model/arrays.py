"""An array as a model's file holds it."""

import math
from base64 import b64decode, b64encode
from collections.abc import Mapping
from typing import Annotated, Self, cast

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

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


class PackedArray(Settings):
    """A long array of 16-bit integers: little-endian, in row-major order, as base 64."""

    shape: tuple[Annotated[int, Field(ge=0)], ...] = Field(max_length=8)
    int16: str

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if 2 * math.prod(self.shape) != len(b64decode(self.int16, validate=True)):
            raise ValueError("has values that do not fit its shape. Train it again")
        return self

    def numpy(self) -> Floats:
        return cast("Floats", np.frombuffer(b64decode(self.int16), "<i2").reshape(self.shape))


def _kind_of(value: object) -> str:
    if isinstance(value, PackedArray) or (isinstance(value, dict) and "int16" in value):
        return "packed"
    return "plain"


AnyArray = Annotated[
    Annotated[Array, Tag("plain")] | Annotated[PackedArray, Tag("packed")], Discriminator(_kind_of)
]


def stored(arrays: Mapping[str, Floats]) -> dict[str, Array | PackedArray]:
    """The arrays as a model's file holds them."""
    result: dict[str, Array | PackedArray] = {}
    for name, array in arrays.items():
        if array.dtype == np.int16:
            text = b64encode(array.astype("<i2").tobytes()).decode()
            result[name] = PackedArray(shape=array.shape, int16=text)
        else:
            result[name] = Array.of(array)
    return result
