"""Keeps two programs on this computer from acting for one patient at once.

The system frees a lock when its process dies, so a crash leaves nobody locked out. The locks lie
among the temporary files, since the patient's folder may not exist yet or may be read-only.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from hilbci.core.errors import HilbciError
from hilbci.recording.people import plain_name

_SESSION_PATIENCE_SECONDS = 1.0
_WRITER_PATIENCE_SECONDS = 20.0


@contextmanager
def only_session(folder: Path) -> Iterator[None]:
    """Within the block, nothing else runs for this folder. Raises HilbciError if something does."""
    busy = (
        f"A session or `hilbci actuate` is still running for {folder.name}. Stop that first: a "
        "patient has one at a time."
    )
    with _locked(folder, "session", _SESSION_PATIENCE_SECONDS, busy):
        yield


@contextmanager
def only_writer(folder: Path) -> Iterator[None]:
    """Within the block, nobody else changes the patient's file. Raises HilbciError."""
    busy = f"Another program is changing {folder.name}'s file. Close it, and try again."
    with _locked(folder, "file", _WRITER_PATIENCE_SECONDS, busy):
        yield


@contextmanager
def _locked(folder: Path, purpose: str, seconds: float, busy: str) -> Iterator[None]:
    whole = folder.resolve()
    key = hashlib.sha256(os.fsencode(os.path.normcase(whole.parent / plain_name(whole.name))))
    with ExitStack() as stack:
        # A computer on which no lock can be made must still be able to run a visit.
        with suppress(OSError):
            path = Path(tempfile.gettempdir(), f"hilbci-{purpose}-{key.hexdigest()[:20]}.lock")
            try:
                stack.enter_context(FileLock(path, timeout=seconds, mode=0o666))
            except Timeout:
                raise HilbciError(busy) from None
        yield
