"""Kills a process, with those that it has started.

As a script, it does so when its input closes. Only hilbci holds the other end, and the operating
system closes that however hilbci ends. It is a process of its own, since the one that is to be
killed may be stalled in C, where no thread of Python runs.
"""

import os
import signal
import sys
from contextlib import suppress


def kill(pid: int) -> None:
    """Where there are process groups, it must lead one. Windows kills only the process itself."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


if __name__ == "__main__":
    sys.stdin.read()
    kill(int(sys.argv[1]))
