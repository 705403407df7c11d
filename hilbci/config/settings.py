"""Validated settings from TOML files, with messages that name the key."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from hilbci.core.channels import check_unit
from hilbci.core.errors import HilbciError, suggest
from hilbci.system.textfile import read_text

REQUIRED = ...

_MAX_BYTES = 1_000_000


class Settings(BaseModel):
    """The base of every group of settings. It is frozen, and refuses unknown keys.

    A number may not be NaN or infinite. Declare each field that a user may set with `setting`, and
    build the settings from a user's values with `validate`.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: object) -> object:
        if not isinstance(values, Mapping):
            return values
        for key in values:
            if key not in cls.model_fields:
                context = {"key": key, "hint": suggest(key, cls.model_fields)}
                raise PydanticCustomError("unknown_key", "unknown key", context)
        return values

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_true_as_one(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation != bool:  # noqa: E721
            raise ValueError("cannot be true or false")
        return value


def setting(default: Any, description: str, unit: str = "", **limits: Any) -> Any:
    """A field that a user may set, with the words that `--describe` and the console show.

    `default` is `REQUIRED` where there is none. `description` is one or two whole sentences.
    Every number has a `unit`, such as "s", "Hz", "mm" or "trials". `limits` go to pydantic's
    `Field`, as in `ge=0`.
    """
    return Field(default, description=description, json_schema_extra={"unit": unit}, **limits)


def must_be(words: str) -> WrapValidator:
    """Put this after a text's pattern, so that a refusal has these words and not the pattern."""

    def check(value: object, validator: ValidatorFunctionWrapHandler) -> object:
        try:
            return validator(value)
        except ValidationError:
            raise PydanticCustomError("shape", f"Input should be {words}") from None

    return WrapValidator(check)


def split_commas(value: object) -> object:
    """Let `C3,Cz,C4` stand for a list, as it does on the command line."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",") if part.strip()]
    return value


Names = Annotated[tuple[str, ...], BeforeValidator(split_commas)]
Unit = Annotated[str, AfterValidator(check_unit)]
AnySettings = TypeVar("AnySettings", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file's contents. Raises `HilbciError` if it cannot be read or parsed."""
    text = read_text(path, _MAX_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Quoting the line shows characters that an editor hides, such as a no-break space.
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1][:80] if number else text[-80:]
        raise HilbciError(
            f"{path} is not valid TOML: {error}, in {line!r}. Mend it: text needs straight "
            "quotes, and decimals a point."
        ) from None


def read_json(schema: type[AnySettings], path: Path, newest: int, remedy: str) -> AnySettings:
    """Read a JSON file, whose format is at most `newest`, as `schema`.

    Raises `HilbciError`. `remedy` is the sentence that ends the message if the file is not JSON.
    """
    try:
        values = json.loads(read_text(path, _MAX_BYTES), object_pairs_hook=_each_key_once)
    except (ValueError, RecursionError) as error:
        raise HilbciError(f"{path} is not valid JSON: {error}. {remedy}") from None
    if isinstance(values, dict):
        check_format(values, newest, path)
    return validate(schema, values, path)


def _each_key_once(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """JSON's own rule lets the last one win, which could be the wider of two limits."""
    table: dict[str, object] = {}
    for key, value in pairs:
        if key in table and table[key] != value:
            raise ValueError(f"the key '{key}' stands twice, with different values")
        table[key] = value
    return table


def check_format(values: Mapping[str, Any], newest: int, source: object) -> None:
    """Refuse a file from a later release before its new keys are taken for typos."""
    version = values.get("format")
    if isinstance(version, int) and version > newest:
        raise HilbciError(
            f"{source} has format {version}, and this hilbci reads up to {newest}. Upgrade hilbci."
        )


def validate(
    schema: type[AnySettings], values: object, source: object, prefix: str = ""
) -> AnySettings:
    """Build `schema` from `values`, or raise a `HilbciError` that explains the first problem.

    The message begins with `source`, such as the file's path, and puts `prefix` before the key.
    """
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        raise HilbciError(f"{source}: {_explain(error.errors()[0], prefix)}") from None


def _explain(error: ErrorDetails, prefix: str) -> str:
    path = [part for part in (prefix, *error["loc"]) if isinstance(part, str) and part]
    key = ".".join(part for part in path if part != "[key]")
    if error["type"] == "unknown_key":
        context = error["ctx"]
        return f"unknown key '{'.'.join([*path, context['key']])}'. {context['hint']}"
    if error["type"] == "missing":
        return f"the key '{key}' is missing. Add it."
    if error["type"] == "value_error":
        sentence = f"{key} {error['ctx']['error']}".lstrip()
        return sentence if sentence.endswith((".", "?")) else f"{sentence}."
    demand = error["msg"].removeprefix("Input ")
    given = repr(error["input"])[:60]
    return f"{key or 'the content'} is {given}, but {demand[0].lower()}{demand[1:]}."
