"""Finding one LSL stream, and a connection to it."""

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import numpy as np

from hilbci.core.channel_roles import may_mean_eeg
from hilbci.core.errors import ChoiceError, HilbciError
from hilbci.core.signal import Channel, Floats, described_channel
from hilbci.devices.live import PULL_SECONDS, LinkLostError
from hilbci.system.capacity import check_stream
from hilbci.transport.liblsl import EMULATOR_FIELD, load_pylsl, lsl_minus_perf_counter

# Every sender gets this long to answer, so that a second amplifier is not overlooked.
_SEARCH_SECONDS = 1.2
_ANSWER_SECONDS = 3.0
_MAX_PULL = 4096
_FIRST_SAMPLES = 64


def visible_streams(seconds: float) -> list[Any]:
    """Numeric streams, each once however many network interfaces it answers on."""
    pylsl = load_pylsl()
    found = {stream.uid(): stream for stream in pylsl.resolve_streams(seconds)}
    return [stream for stream in found.values() if stream.channel_format() != pylsl.cf_string]


def find_stream(wanted: str, kind: str, timeout: float, is_strict: bool = True) -> Any:
    """Find the stream whose name or source id is `wanted`, or else the only one of type `kind`.

    The type is used only if `wanted` is empty. Unless `is_strict`, a vaguer type such as OpenViBE's
    "signal" will do where no stream has the type EEG. It raises HilbciError if there is none after
    `timeout` seconds, and ChoiceError if there are several for the user to choose from.
    """
    give_up = time.monotonic() + timeout
    while True:
        streams = visible_streams(_SEARCH_SECONDS)
        matches = [stream for stream in streams if _matches(stream, wanted, kind)]
        if not (matches or wanted or is_strict) and kind.upper() == "EEG":
            matches = [
                stream for stream in streams if stream.type() and may_mean_eeg(stream.type())
            ]
        if matches:
            return _only(matches)
        if time.monotonic() > give_up:
            break
    what = f"named '{wanted}'" if wanted else f"of type {kind}"
    seen = ""
    if streams:
        others = ", ".join(f"{stream.name()} of type {stream.type()}" for stream in streams)
        seen = f" (in sight: {others})"
    raise HilbciError(
        f"No LSL stream {what} was found{seen}. Switch the amplifier on, start its LSL connector, "
        "and check the firewall. To try without hardware, run `hilbci emulate gnautilus`."
    )


def _matches(stream: Any, wanted: str, kind: str) -> bool:
    if wanted:
        return wanted in (stream.name(), stream.source_id())
    return bool(stream.type().upper() == kind.upper())


def _only(streams: list[Any]) -> Any:
    if len(streams) == 1:
        return streams[0]
    question = f"{len(streams)} EEG streams are in sight, and one may be another person's."
    labels = [f"{s.name()}: {s.channel_count()} channels, on {s.hostname()}" for s in streams]
    names = [stream.name() for stream in streams]
    source_ids = [stream.source_id() for stream in streams]
    for keys in (names, source_ids):
        if all(keys) and len(set(keys)) == len(keys):
            choices = dict(sorted(zip(keys, labels, strict=True)))
            raise ChoiceError(question, "device.stream", choices)
    raise HilbciError(f"{question} They share a name ({'; '.join(labels)}). Stop or rename one.")


class LslConnection:
    """An inlet for one stream, and what the stream says of itself.

    The constructor, `open` and `pull` raise LinkLostError if the sender does not answer. liblsl's
    own recovery is off, because it would rejoin a stream that has changed its rate.
    """

    def __init__(self, stream: Any, open_at_once: bool = False) -> None:
        """With `open_at_once`, samples are kept while the clocks are still being compared."""
        # An inlet sets memory aside for minutes of the stream.
        check_stream(
            f"The stream '{stream.name()}'", stream.channel_count(), stream.nominal_srate()
        )
        self._stream = stream
        self._pylsl = load_pylsl()
        self._failures = (self._pylsl.util.LostError, self._pylsl.util.TimeoutError)
        self._inlet = self._pylsl.StreamInlet(
            stream, recover=False, as_numpy=stream.channel_format() != self._pylsl.cf_string
        )
        if open_at_once:
            self.open()
        try:
            info = self._inlet.info(_ANSWER_SECONDS)
            self._inlet.time_correction(_ANSWER_SECONDS)
        except self._failures:
            raise LinkLostError from None
        self.name: str = info.name()
        self.source_id: str = info.source_id()
        self.host: str = info.hostname()
        self.uid: str = info.uid()
        self.sfreq: float = info.nominal_srate()
        self.emulated = bool(info.desc().child_value(EMULATOR_FIELD))
        nested = info.desc().child("acquisition").child_value("manufacturer")
        self.manufacturer: str = info.desc().child_value("manufacturer") or nested
        entries = list(_channel_entries(info))[: info.channel_count()]
        self.impedances: list[str] = [entry.child_value("impedance") for entry in entries]
        described = [described_channel(entry.child_value) for entry in entries]
        self.channels = described + [Channel("", "", "")] * (info.channel_count() - len(described))

    def open(self) -> None:
        """Ask the sender for its samples from now on."""
        try:
            self._inlet.open_stream(_ANSWER_SECONDS)
        except self._failures:
            raise LinkLostError from None

    def pull(self, timeout: float) -> tuple[Any, Floats]:
        """Return what has arrived, after waiting up to `timeout` seconds for a first sample.

        The values are samples x channels in the stream's own units. Each sample's time is in
        seconds of `time.perf_counter`.
        """
        try:
            values, stamps = self._inlet.pull_chunk(timeout, _MAX_PULL, min_samples=1)
            correction = self._inlet.time_correction(_ANSWER_SECONDS)
        except self._failures:
            raise LinkLostError from None
        return values, np.asarray(stamps) + (correction - lsl_minus_perf_counter())

    def first_samples(self, timeout: float) -> Floats:
        """A few samples x channels. Another inlet takes them, so that this one starts empty."""
        rows: list[Any] = []
        with suppress(LinkLostError), closing(LslConnection(self._stream)) as link:
            link.open()
            give_up = time.monotonic() + max(timeout, _ANSWER_SECONDS)
            while len(rows) < _FIRST_SAMPLES and time.monotonic() < give_up:
                rows.extend(link.pull(PULL_SECONDS)[0])
        if len(rows) < _FIRST_SAMPLES:
            raise HilbciError(
                f"The stream '{self.name}' does not say which channels are electrodes, and sends "
                "too little to tell. Switch the amplifier on, and start streaming in its connector."
            )
        return np.array(rows, np.float64)

    def close(self) -> None:
        """Stop receiving samples."""
        self._inlet.close_stream()


def _channel_entries(info: Any) -> Iterator[Any]:
    entry = info.desc().child("channels").child("channel")
    while not entry.empty():
        yield entry
        entry = entry.next_sibling("channel")
