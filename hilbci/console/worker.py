"""The session's own process. It hears the console on standard input, and answers in JSON lines.

These pipes have no address, so neither the network nor another user can reach them.
"""

import base64
import json
import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TextIO, TypeVar

from hilbci.core.decision import Decision
from hilbci.core.errors import ChoiceError, HilbciError
from hilbci.core.impedance import Impedances
from hilbci.core.scene import Action
from hilbci.core.signal import Chunk, SignalInfo
from hilbci.session.interfaces import Status
from hilbci.session.request import RecordingRequest, Request
from hilbci.system.interrupts import stop_signals

_SEND_SECONDS = 0.05
_FLUSH_SECONDS = 5.0
_BACKLOG = 500

_Item = TypeVar("_Item")


class RemoteOperator:
    """The session's operator when that is the console, at the other end of two pipes.

    One thread reads the orders and another writes the messages, so the session's loop never waits.
    Signal and decisions that a frozen console does not take are dropped, the oldest first.
    """

    present = True

    def __init__(self, orders: TextIO, pipe: TextIO) -> None:
        self._actions: deque[Action] = deque()
        self._messages: deque[dict[str, Any]] = deque()
        self._chunks: deque[Chunk] = deque(maxlen=_BACKLOG)
        self._decisions: deque[Decision] = deque(maxlen=_BACKLOG)
        self._status: Status | None = None
        self._findings: Mapping[str, object] = {}
        self._impedances: Impedances = {}
        self._question = ""
        self._stopped = False
        self._done = False
        self._writer = threading.Thread(target=self._write, args=(pipe,), daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, args=(orders,), daemon=True).start()

    @contextmanager
    def attending(self) -> Iterator[None]:
        with stop_signals(self._stop):
            yield

    def poll(self) -> list[Action]:
        actions = list(_take_all(self._actions))
        return [Action.STOP] if self._stopped else actions

    def take_question(self) -> str:
        text = self._question
        self._question = ""
        return text

    def tell(self, text: str, warning: bool = False) -> None:
        self.send("told", text=text, warning=warning)

    def update(self, status: Status) -> None:
        self._status = status

    def began(self, folder: Path, info: SignalInfo) -> None:
        self.connected(info)
        self.send("began", folder=str(folder.absolute()))

    def connected(self, info: SignalInfo) -> None:
        self._impedances = info.impedances
        self.send(
            "connected",
            sfreq=info.sfreq,
            ch_names=info.ch_names,
            rails=info.rails,
            ch_numbers=info.ch_numbers,
        )

    def see_signal(self, chunk: Chunk) -> None:
        if chunk.impedances is not None:
            self._impedances = chunk.impedances
        self._chunks.append(chunk)

    def see_decision(self, decision: Decision) -> None:
        self._decisions.append(decision)

    def send_findings(self, ok: bool, advice: Sequence[str], headset: str) -> None:
        """What the check of the electrodes has found, if that is news."""
        findings = {"ok": ok, "advice": advice, "headset": headset}
        if findings != self._findings:
            self._findings = findings
            self.send("findings", **findings)

    def send(self, kind: str, **details: object) -> None:
        """Queue a message for the console. The details must be fit for JSON."""
        self._messages.append({"kind": kind, **details})

    def close(self) -> None:
        """Wait up to five seconds for the queued messages to be written."""
        self._done = True
        self._writer.join(_FLUSH_SECONDS)

    def _stop(self) -> None:
        self._stopped = True

    def _read(self, orders: TextIO) -> None:
        try:
            for line in orders:
                if line.startswith('"'):
                    self._question = json.loads(line)
                else:
                    self._actions.append(Action(line.strip()))
        finally:
            # The console is gone, and its stop button with it.
            self._stop()

    def _write(self, pipe: TextIO) -> None:
        with suppress(OSError):
            finished = False
            while not finished:
                time.sleep(_SEND_SECONDS)
                finished = self._done
                pipe.writelines(json.dumps(message) + "\n" for message in self._due())
                pipe.flush()

    def _due(self) -> Iterator[Mapping[str, Any]]:
        """Everything that has come since the last call, as messages."""
        yield from _take_all(self._messages)
        raw = b"".join(chunk.eeg.tobytes() for chunk in _take_all(self._chunks))
        if raw:
            eeg = base64.b64encode(raw).decode()
            yield {"kind": "signal", "eeg": eeg, "impedances": self._impedances}
        rows = [(each.sample, each.probabilities) for each in _take_all(self._decisions)]
        if rows:
            yield {"kind": "decisions", "rows": rows}
        status = self._status
        self._status = None
        if status:
            yield {"kind": "status", **asdict(status)}


def _take_all(items: deque[_Item]) -> Iterator[_Item]:
    """Remove and yield what is there now, while another thread may be adding more."""
    for _ in range(len(items)):
        yield items.popleft()


def _run(job: dict[str, Any], operator: RemoteOperator) -> None:
    if "train" in job:
        from hilbci.analysis.review import train_again

        model, lines = train_again(Path(job["train"]))
        operator.send("trained", model=str(model), lines=lines)
    elif "progress" in job:
        from hilbci.analysis.report.pages import write_report

        operator.send("progress", path=str(write_report(Path(job["progress"]))[0].absolute()))
    elif job.pop("fit", False):
        _show_signal(RecordingRequest(**job), operator)
    else:
        _run_session(job, operator)


def _show_signal(request: RecordingRequest, operator: RemoteOperator) -> None:
    """Until the console says stop. Nothing is recorded, and no actuator is connected."""
    from hilbci.session.quality.headset import levels_in_words
    from hilbci.tools.check import Checked, check

    said: set[str] = set()

    def show(found: Checked) -> bool:
        for warning in set(found.warnings) - said:
            operator.tell(warning, warning=True)
        said.update(found.warnings)
        headset = levels_in_words(found.battery, found.link_quality)
        operator.send_findings(found.ok, found.advice, headset)
        return Action.STOP not in operator.poll()

    with operator.attending():
        check(request, math.inf, show, operator)


def _run_session(job: dict[str, Any], operator: RemoteOperator) -> None:
    from hilbci.session.run import run_session

    paths: dict[str, Any] = {}
    for key in ("out", "model", "prior", "resumes"):
        if job.get(key):
            paths[key] = Path(job[key])
    folder, outcome = run_session(Request(**(job | paths)), operator)
    operator.send("ended", **asdict(outcome))
    from hilbci.analysis.report.pages import try_report

    operator.send("report", path=try_report(folder.absolute(), operator.tell))


def main() -> None:
    """Run the job on the first line of standard input.

    Each later line is an `Action`, or the next question's text as a JSON string.
    """
    # Whatever a library prints must not get among the messages.
    pipe = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)
    orders = os.fdopen(os.dup(sys.stdin.fileno()), encoding="utf-8")
    # On Windows, loading a library can hang while another thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    job = json.loads(orders.readline())
    operator = RemoteOperator(orders, pipe)
    try:
        _run(job, operator)
    except ChoiceError as choice:
        operator.send("choice", question=choice.question, key=choice.key, options=choice.options)
    except HilbciError as error:
        operator.send("refused", text=str(error))
    finally:
        operator.close()


if __name__ == "__main__":
    main()
