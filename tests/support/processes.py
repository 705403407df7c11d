"""Waiting for the processes that the `spawn` fixture starts."""

import json


def wait_for_line(process, text):
    for line in process.stderr:
        if text in line:
            return line
    raise AssertionError(f"the process ended without printing {text!r}")


def finish(process):
    """The exit status and JSON result of a process that was started with --json."""
    out, _ = process.communicate(timeout=400)
    return process.returncode, json.loads(out)
