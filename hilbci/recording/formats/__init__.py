"""One module for each file format, and what they share.

A format's module has a function `read(path: Path, hints: Hints) -> Content`, which
`hilbci.recording.readers` chooses by the file's first bytes. It reports channels, units and events
as the file has them, and leaves the signals on disk where it can. It raises HilbciError, with the
path and a remedy, for a damaged file, and lets OSError through. `assemble` then picks the EEG
channels, scales them to microvolts, and applies the user's hints.
"""
