"""Opens a recording of any format. The reader is chosen by the file's content, not its name."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from hilbci.config.settings import validate
from hilbci.core.errors import HilbciError, cannot
from hilbci.core.events import UNKNOWN_CUE
from hilbci.recording.bids_folder import bids_recordings
from hilbci.recording.bids_tables import event_column, with_channel_table, with_event_table
from hilbci.recording.folder import RECORDING
from hilbci.recording.formats.assemble import assemble
from hilbci.recording.formats.content import NO_HINTS, Content, Hints
from hilbci.recording.formats.unread import refuse_by_content, refuse_by_suffix
from hilbci.recording.naming import with_new_names
from hilbci.recording.recording import RecordingFile
from hilbci.system.capacity import check_file_size
from hilbci.system.textfile import open_text

_TEXT = "text.reader"
_EBML = bytes.fromhex("1a45dfa3")
_MAGIC = {
    b"XDF:": "xdf",
    b"GDF ": "gdf",
    b"0       ": "edf",
    b"0\0\0\0\0\0\0\0": "edf",
    b"\xffBIOSEMI": "edf",
    bytes.fromhex("00000064 0000001f"): "fif",
    b"BCI2000V": "bci2000",
    b"HeaderLen=": "bci2000",
    b"\x89HDF\r\n": "grecorder",
    b"MATLAB": "bnci",
    bytes.fromhex("0040f595 05ab3684"): "openvibe",  # before its files had an EBML header
}
# A companion file's suffix, and those of the headers that it may belong to.
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".info": (".easy",),
}


def hints_from(
    sfreq: float | None,
    unit: str,
    stream: str,
    eeg_channels: str | Sequence[str] = (),
    event_channel: str = "",
) -> Hints:
    """Make `Hints` from a command's options, or raise HilbciError if one is invalid."""
    if not isinstance(eeg_channels, str):
        eeg_channels = tuple(eeg_channels)
    given = {
        "sfreq": sfreq,
        "unit": unit,
        "stream": stream,
        "eeg_channels": eeg_channels,
        "event_channel": event_channel,
    }
    return validate(Hints, given, "Cannot use the options")


def open_recording(path: Path, hints: Hints = NO_HINTS) -> RecordingFile:
    """Open a recording's file or a session's folder, without loading its signals.

    It raises HilbciError, with a remedy, if the file is missing, damaged or no recording.
    """
    try:
        path = _main_file(path)
        kind = _kind(path)
        if kind == "session":
            return with_new_names(_session(path, hints), hints)
        content = with_channel_table(_content(path, kind, hints), path)
        file = with_new_names(_assembled(path, content, hints), hints, content.chosen_eeg)
    except OSError as error:
        raise cannot("read", path, error) from None
    if kind != "gdf" or not any(event.name == UNKNOWN_CUE for event in file.events):
        return file
    from hilbci.recording.labels import reveal_cues

    return reveal_cues(file, path)


def _content(path: Path, kind: str, hints: Hints) -> Content:
    try:
        content: Content = import_module(f"hilbci.recording.formats.{kind}").read(path, hints)
    except HilbciError:
        if kind == _TEXT:
            refuse_by_suffix(path)
        raise
    return content


def _assembled(path: Path, content: Content, hints: Hints) -> RecordingFile:
    """A BIDS table gives the events, unless --event-channel names one of the file's channels."""
    column = event_column(path, content, hints.event_channel)
    if column:
        hints = hints.model_copy(update={"event_channel": ""})
    file = assemble(str(path), content, hints)
    if hints.event_channel:
        return file
    stated_sfreq = content.channels[file.listed.index(file.ch_names[0])].sfreq
    return with_event_table(file, path, stated_sfreq, column)


def _main_file(path: Path) -> Path:
    """The file to read, where `path` is one of its companions, or a BIDS folder around it."""
    if not path.is_dir():
        headers = (path.with_suffix(suffix) for suffix in _HEADERS.get(path.suffix.lower(), ()))
        return next(filter(Path.is_file, headers), path)
    recordings = bids_recordings(path)
    if len(recordings) > 1:
        raise HilbciError(
            f"{path} holds {len(recordings)} recordings, which only `train` and `evaluate` take "
            f"together. Name one, such as {recordings[0]}."
        )
    return next(iter(recordings), path)


def _kind(path: Path) -> str:
    """Return "session", or the name of the module in `formats` that reads this file."""
    if path.is_dir():
        if not (path / RECORDING).exists():
            refuse_by_suffix(path)
        return "session"
    check_file_size(path, path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(32)
    if not head:
        raise HilbciError(f"{path} is empty. Check that it was saved or copied whole.")
    if path.name.lower().endswith(".fif.gz"):
        return "fif"
    if head.startswith(b"MATLAB") and path.suffix.lower() == ".set":
        return "eeglab"
    if head.startswith(_EBML) and b"OpenViBE" in head:
        return "openvibe"
    refuse_by_content(path, head)
    kind = next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), "")
    if kind == "xdf":
        from hilbci.recording.stored import session_format

        if session_format(path) is not None:
            return "session"
    return kind or _kind_of_text(path)


def _kind_of_text(path: Path) -> str:
    with open_text(path) as file:
        opening = file.read(200).lower().replace(" ", "").lstrip()
    return "brainvision" if opening.startswith("brainvision") else _TEXT


def _session(path: Path, hints: Hints) -> RecordingFile:
    from hilbci.core.channels import microvolts_per
    from hilbci.recording.stored import read_session

    if not all(new for _, new in hints.eeg_pairs):
        raise HilbciError(
            f"{path} is a session, which knows its EEG channels. Choose among them with --channels."
        )
    file = read_session(path, hints.event_channel).file
    if hints.sfreq not in (None, file.sfreq) or microvolts_per(hints.unit) not in (None, 1):
        raise HilbciError(
            f"{path} is a session at {file.sfreq:g} Hz in microvolts. Leave out --sfreq and --unit."
        )
    return file
