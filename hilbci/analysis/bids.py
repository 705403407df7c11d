"""A session in a BIDS-EEG dataset, through mne-bids."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne

from hilbci.core.errors import HilbciError, cannot
from hilbci.recording.stored import StoredSession

_OTHER_CODES_FROM = 40_000  # above every GDF and OpenViBE code
_FORMULA = re.compile(r"""\s*([=+@"]|-(?!\d+\.?\d*$))""")


def bids_path(session: StoredSession, root: Path, subject: str) -> Any:
    """Return the `mne_bids.BIDSPath` for the session. An empty `subject` takes the session's own.

    Raises HilbciError if mne-bids is missing, the subject's name is not valid, or the file exists.
    """
    try:
        from mne_bids import BIDSPath
    except ImportError:
        raise HilbciError('BIDS needs more packages. Run: pip install "hilbci[bids]"') from None
    start = session.start
    label = subject or re.sub("[-_]", "", start["subject"])
    if not re.fullmatch(r"[A-Za-z0-9]+", label):
        raise HilbciError(
            f"BIDS takes only A to Z and digits for a subject, not '{label}'. Give one "
            "with --subject."
        )
    visit = re.sub(r"[^0-9T]", "", start["started"][:19])
    task = re.sub(r"[^A-Za-z0-9]", "", start["paradigm"]) or "session"
    path = BIDSPath(label, visit, task, root=root, datatype="eeg", suffix="eeg", extension=".vhdr")
    if path.fpath.exists():
        raise HilbciError(f"{path.fpath} exists, and is kept. Remove it, or name another folder.")
    return path


def write_bids(raw: Any, path: Any) -> list[Path]:
    """Write an `mne.io.Raw` to a `bids_path`, and return the files that were made or changed.

    Raises HilbciError if writing fails.
    """
    from mne_bids import write_raw_bids

    root = Path(path.root)
    raw = raw.copy()
    before = _versions(root)
    raw.rename_channels(_as_text, verbose="error")
    names = [_as_text(text) for text in raw.annotations.description]
    codes = {}
    for index, name in enumerate(sorted(set(names))):
        if re.fullmatch(r"[1-9]\d{0,4}", name) and int(name) < _OTHER_CODES_FROM:
            codes[name] = int(name)
        else:
            codes[name] = _OTHER_CODES_FROM + index
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            raw.set_annotations(mne.Annotations(raw.annotations.onset, 0.0, names), verbose="error")
            write_raw_bids(
                raw,
                path,
                event_id=codes or None,
                format="BrainVision",
                allow_preload=True,
                verbose="error",
            )
    except OSError as error:
        raise cannot("write to", root, error) from None
    return sorted(file for file, version in _versions(root).items() if before.get(file) != version)


def _as_text(text: str) -> str:
    """BIDS tables are opened in spreadsheets, which would run a cell that looks like a formula."""
    plain = "".join(char if char.isprintable() else " " for char in text)
    if _FORMULA.match(plain):
        return f"'{plain}"
    return plain


def _versions(root: Path) -> dict[Path, int]:
    return {file: file.stat().st_mtime_ns for file in root.rglob("*") if file.is_file()}
