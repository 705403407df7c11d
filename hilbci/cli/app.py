"""The `hilbci` command. Heavy modules are imported inside commands, so --help is quick."""

import atexit
import gc
import io
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from hilbci._version import __version__
from hilbci.cli import (
    actuate,
    decoders,
    emulate,
    patients,
    recordings,
    results,
    sessions,
    signals,
    study,
    tools,
)
from hilbci.cli.output import printable
from hilbci.core.errors import HilbciError

_OBJECTS_PER_COLLECTION = 50_000

app = typer.Typer(
    help="EEG brain-computer interfaces with hardware in the loop. "
    "Research software, not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(sessions.demo)
app.command()(sessions.paradigm)
app.command()(sessions.resume)
app.command()(patients.patient)
app.command()(results.note)
app.add_typer(study.app, name="study")
app.command()(tools.console)
app.command()(signals.check)
app.command()(signals.record)
app.command()(recordings.info)
app.command()(recordings.replay)
app.command()(recordings.recover)
app.command()(results.report)
app.command()(results.export)
app.command()(decoders.train)
app.command()(decoders.evaluate)
app.command("list")(tools.list_installed)
app.command()(tools.new)
app.command()(tools.doctor)
app.command()(actuate.actuate)
app.command()(emulate.emulate)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"hilbci {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _refuse(message: str) -> None:
    if "--json" in sys.argv:
        print(json.dumps({"error": message}))
    sys.exit(2)


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Libraries make a million objects that all stay, and each collection would go through them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def main() -> None:
    """Run the command line. A `HilbciError` becomes one message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console's code page may lack µ, or a letter of a subject's name.
            stream.reconfigure(errors="replace")
    try:
        with _rare_collections():
            app(prog_name="hilbci")
    except HilbciError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        _refuse(str(error))
    except SystemExit as ending:
        if ending.code == 2:
            _refuse("The arguments could not be parsed; standard error says why.")
        raise
    except KeyboardInterrupt:
        sys.exit(3)
