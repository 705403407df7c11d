"""A command's result, for people or for programs."""

import json
import sys
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, redirect_stdout
from typing import NoReturn

import typer


def printable(text: str) -> str:
    """Replace control characters by "?", so that text from a file cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def strays_to_stderr() -> AbstractContextManager[object]:
    """Whatever a researcher's decoder or plugin prints in this block cannot spoil --json."""
    return redirect_stdout(sys.stderr)


def note(text: str) -> None:
    """Print a line for the operator on standard error, where it cannot disturb --json."""
    print(printable(text), file=sys.stderr, flush=True)


def report(
    as_json: bool, result: Mapping[str, object], lines: Iterable[str], warnings: Iterable[str] = ()
) -> None:
    """Print a command's warnings, its `lines` for people and, with --json, its `result`.

    With --json, standard output holds the object alone, and the lines go to standard error.
    """
    for warning in warnings:
        note(f"Warning: {warning}")
    prose = printable("\n".join(lines))
    if as_json:
        print(prose, file=sys.stderr)
        print(json.dumps(result, allow_nan=False))
    else:
        print(prose)


def exit_with(status: str) -> NoReturn:
    """End the command with exit status 0 if its work was completed, and otherwise with 3."""
    if status == "completed":
        raise typer.Exit(0)
    raise typer.Exit(3)


def table(rows: Iterable[tuple[str, str]]) -> list[str]:
    """Indented lines of names and values, with the values aligned."""
    rows = list(rows)
    width = max((len(name) for name, _ in rows), default=0)
    return [f"  {name:<{width}}  {value}".rstrip() for name, value in rows]
