"""A RehaMove3 stimulator in its mid-level mode, written from Hasomed's manual."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from hilbci.actuators import rehamove_wire as wire
from hilbci.actuators.rehamove_wire import Frame, Id, Result, State
from hilbci.config.settings import Settings
from hilbci.emulators.faults import Fault
from hilbci.emulators.machine import REPLY_FAULTS, Machine

_MOST_MILLIAMPS = 130
_SHORTEST_PERIOD_MS = 2
_LONGEST_FRAME = 1200


@dataclass
class Stimulation:
    """A train of pulses on one channel. Times are in seconds since the emulator started."""

    channel: str
    points: list[tuple[int, float]]  # of one pulse, each in µs and mA
    rate: float
    ramp: int
    began: float
    ended: float | None = None
    timed_out: bool = False

    @property
    def current(self) -> float:
        return max(abs(milliamps) for _, milliamps in self.points)

    @property
    def pulse_width(self) -> int:
        return self.points[0][0]


class RehaMoveEmulator(Machine):
    """With the fault "electrode" it reports that, and goes on until it is stopped."""

    fault_kinds = (*REPLY_FAULTS, "electrode")

    def __init__(self, settings: Settings, faults: Sequence[Fault] = ()) -> None:
        super().__init__(faults)
        self.high_voltage = False
        self.stimulations: list[Stimulation] = []
        self._kept_alive = 0.0
        self._unread = b""

    @property
    def running(self) -> list[Stimulation]:
        return [each for each in self.stimulations if each.ended is None]

    def _advance(self, seconds: float) -> None:
        deadline = self._kept_alive + wire.KEEP_ALIVE_SECONDS
        if self.now > deadline:
            for stimulation in self.running:
                stimulation.timed_out = True
                stimulation.ended = deadline

    def _receive(self, received: bytes) -> None:
        data = self._unread + received
        read = 0
        for frame, end in wire.decode(data):
            read = end
            self._reply(wire.encode(self._answer(frame)))
        self._unread = data[read:][-_LONGEST_FRAME:]

    def _answer(self, request: Frame) -> Frame:
        reply: list[int] = [Result.FINE]
        match request.id:
            case Id.START if not self.high_voltage:
                self.high_voltage = True
            case Id.UPDATE if self.high_voltage:
                reply = [self._update(request.data)]
            case Id.KEEP_ALIVE if self.high_voltage:
                self._kept_alive = self.now
                reply += [*wire.KEEP_ALIVE_DATA, self._status()]
            case Id.START | Id.UPDATE | Id.KEEP_ALIVE:
                reply = [Result.WRONG_MODE]
            case Id.STOP:
                self._end()
                self.high_voltage = False
            case Id.STATE:
                reply += [self._state(), 0]
            case _:
                return Frame(request.number, Id.UNKNOWN_COMMAND, bytes([Result.UNKNOWN_COMMAND]))
        return Frame(request.number, request.id + 1, bytes(reply))

    def _state(self) -> State:
        if self.running:
            return State.RUNNING
        return State.READY if self.high_voltage else State.IDLE

    def _status(self) -> int:
        status = 0
        for stimulation in self.running:
            status |= wire.STIMULATING
            if self._has("electrode"):
                status |= 1 << wire.CHANNELS.index(stimulation.channel)
        return status

    def _update(self, data: bytes) -> Result:
        try:
            asked = _read_update(data, self.now)
        except (struct.error, IndexError, ValueError):
            return Result.PARAMETER_ERROR
        self._end()
        self._kept_alive = self.now
        self.stimulations += asked
        self._count_move()
        return Result.FINE

    def _end(self) -> None:
        for stimulation in self.running:
            stimulation.ended = self.now


def _read_update(data: bytes, now: float) -> list[Stimulation]:
    stimulations = []
    at = 1
    for bit, channel in enumerate(wire.CHANNELS):
        if not data[0] >> bit & 1:
            continue
        shape, period = struct.unpack_from(">BH", data, at)
        words = struct.unpack_from(f">{(shape >> 4) + 1}I", data, at + 3)
        at += 3 + 4 * len(words)
        points = [(word >> 20, ((word >> 10 & 0x3FF) - 300) / 2) for word in words]
        milliseconds = (period >> 1) / 2
        is_too_strong = any(abs(milliamps) > _MOST_MILLIAMPS for _, milliamps in points)
        if is_too_strong or milliseconds < _SHORTEST_PERIOD_MS:
            raise ValueError("The device cannot give that.")
        stimulations.append(Stimulation(channel, points, 1000 / milliseconds, shape & 0xF, now))
    if at != len(data):
        raise ValueError("Bytes are left over.")
    return stimulations
