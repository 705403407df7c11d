"""The sizes that hilbci takes. Beyond them it refuses at once, before anything is read."""

from hilbci.core.errors import HilbciError

MAX_CHANNELS = 1024
MAX_LIVE_VALUES_PER_SECOND = 1_000_000
MAX_FILE_BYTES = 50 * 10**9
MAX_LOADED_VALUES = 500_000_000


def check_channels(source: object, count: int) -> None:
    """Raise HilbciError if there are too many channels. `source` is named in the message."""
    if count > MAX_CHANNELS:
        raise HilbciError(
            f"{source} has {count} channels, and hilbci takes up to {MAX_CHANNELS}. Use fewer."
        )


def check_stream(source: str, count: int, sfreq: float) -> None:
    """Raise HilbciError if `count` channels at `sfreq` Hz are too much to take live."""
    check_channels(source, count)
    if not count * sfreq <= MAX_LIVE_VALUES_PER_SECOND:
        raise HilbciError(
            f"{source} sends {count} channels at {sfreq:g} Hz, and hilbci takes up to "
            f"{MAX_LIVE_VALUES_PER_SECOND} values a second. Lower its rate or its channels."
        )


def check_file_size(source: object, size: int) -> None:
    """Raise HilbciError if a file of `size` bytes is too large to read."""
    if size > MAX_FILE_BYTES:
        raise HilbciError(
            f"{source} has {size / 1e9:.0f} GB, and hilbci reads up to {MAX_FILE_BYTES / 1e9:.0f} "
            "GB. Split it."
        )


def check_loadable(source: str, values: int) -> None:
    """Raise HilbciError if this many values are too many to hold in memory at once."""
    if values > MAX_LOADED_VALUES:
        raise HilbciError(
            f"{source} has {values / 1e6:.0f} million values, and hilbci holds up to "
            f"{MAX_LOADED_VALUES / 1e6:.0f} million in memory. Choose fewer channels, or a "
            "shorter recording."
        )
