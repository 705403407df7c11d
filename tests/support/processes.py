"""Waiting for the processes that the `spawn` fixture starts, and starting emulators cheaply."""

import json
import multiprocessing
import os
import sys
from contextlib import contextmanager
from types import SimpleNamespace

from hilbci.cli.app import main


def wait_for_line(process, text):
    printed = []
    for line in process.stderr:
        if text in line:
            return line
        printed.append(line)
    raise AssertionError(f"the process ended without printing {text!r}:\n{''.join(printed)}")


def finish(process):
    """The exit status and JSON result of a process that was started with --json."""
    out, _ = process.communicate(timeout=400)
    return process.returncode, json.loads(out)


def _run_command(arguments, environment, errors):
    os.dup2(errors.fileno(), 2)
    sys.stderr = os.fdopen(2, "w", 1, encoding="utf-8", closefd=False)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["hilbci", *arguments]
    main()


@contextmanager
def forked(*arguments):
    """Runs hilbci in a fork of a process that has imported the amplifiers' emulators.

    What it yields has `stderr` and `kill`. The process is killed at the end of the block.
    """
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["hilbci.cli.app", "hilbci.emulators.boards", "hilbci.emulators.gnautilus"]
    )
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(
        target=_run_command, args=(list(map(str, arguments)), dict(os.environ), theirs)
    )
    with ours, os.fdopen(ours.fileno(), encoding="utf-8", closefd=False) as errors:
        with theirs:
            process.start()
        try:
            yield SimpleNamespace(stderr=errors, kill=process.kill)
        finally:
            process.kill()
            process.join()
