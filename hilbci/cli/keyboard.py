"""The operator's keys in the terminal, for when the window does not have the focus."""

import codecs
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

if sys.platform == "win32":
    import ctypes
    import msvcrt

    def has_keyboard() -> bool:
        """Whether standard input is a console in which someone can press a key."""
        # isatty is also true of NUL, where nobody can press a key.
        kernel = ctypes.windll.kernel32
        mode = ctypes.c_ulong()
        return bool(kernel.GetConsoleMode(kernel.GetStdHandle(-10), ctypes.byref(mode)))

    @contextmanager
    def single_keys() -> Iterator[None]:
        """Windows gives single keys without any change to the console."""
        yield

    def typed() -> str:
        """The characters typed since the last call. It never waits."""
        text = ""
        while msvcrt.kbhit():
            key = msvcrt.getwch()
            if key in "\x00\xe0":
                msvcrt.getwch()  # the second half of an arrow or function key
            else:
                text += key
        return text

else:
    import select
    import termios
    import tty

    # Arrow and function keys arrive as sequences that begin with Esc.
    _SEQUENCE = re.compile(r"\x1b(\[[0-9;]*[ -~]|O[A-Z])")
    # A read may end in the middle of a letter.
    _DECODER = codecs.getincrementaldecoder("utf-8")(errors="ignore")

    def has_keyboard() -> bool:
        """Whether standard input is a terminal in which someone can press a key."""
        # A background job that touched its terminal would be suspended.
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return os.isatty(0)

    @contextmanager
    def single_keys() -> Iterator[None]:
        """Let each key through at once, without Enter or an echo, while the block runs."""
        saved = termios.tcgetattr(0)
        try:
            tty.setcbreak(0)
            yield
        finally:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSAFLUSH, saved)

    def typed() -> str:
        """The characters typed since the last call. It never waits."""
        with suppress(OSError):
            if select.select([0], [], [], 0)[0]:
                return _SEQUENCE.sub("", _DECODER.decode(os.read(0, 256)))
        return ""
