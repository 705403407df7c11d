"""A command's result, for people or for programs."""

import json
import sys
from collections.abc import Iterable, Mapping


def printable(text: str) -> str:
    """Text from a file must not be able to steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def report(
    as_json: bool, result: Mapping[str, object], lines: Iterable[str], warnings: Iterable[str] = ()
) -> None:
    """With --json, standard output holds the object alone, and the prose goes to standard error."""
    for warning in warnings:
        note(f"Warning: {warning}")
    print(printable("\n".join(lines)), file=sys.stderr if as_json else sys.stdout)
    if as_json:
        print(json.dumps(result, allow_nan=False))


def table(rows: Iterable[tuple[str, str]]) -> list[str]:
    rows = list(rows)
    width = max((len(name) for name, _ in rows), default=0)
    return [f"  {name:<{width}}  {value}".rstrip() for name, value in rows]
