import sys
from contextlib import ExitStack

import pytest

from support.processes import forked, wait_for_line
from support.sessions import sets


@pytest.fixture
def emulate(emulate):
    """As in other folders, but where processes can be forked, the imports are done only once."""

    def start(*arguments, name="gnautilus"):
        command = ("emulate", name, "--seed", 1, *sets("device.skill=1"), *arguments)
        process = stack.enter_context(forked(*command))
        process.port = wait_for_line(process, "Streaming").strip().rpartition("=")[2]
        return process

    with ExitStack() as stack:
        yield start if sys.platform == "linux" else emulate
