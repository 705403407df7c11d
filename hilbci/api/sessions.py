"""Running a session from Python."""

import logging
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from hilbci.api.arguments import File, event_map, names, optional_path
from hilbci.core.decision import DecoderChoice
from hilbci.core.errors import HilbciError
from hilbci.session import run
from hilbci.session.interfaces import Unattended
from hilbci.session.request import Request

_LOG = logging.getLogger("hilbci")


@dataclass(frozen=True)
class SessionResult:
    """How a session came out.

    Attributes:
        folder: Where it is recorded.
        status: "completed", "stopped" or "fault". The recording is kept in every case.
        accuracy: The share of feedback trials whose most likely cued class was the cue.
        verdict: Whether the person had control, in sentences.
        details: Every key that `hilbci paradigm --json` has for the outcome.
    """

    folder: Path
    status: Literal["completed", "stopped", "fault"]
    accuracy: float | None
    verdict: str
    details: Mapping[str, Any]


class _Logging(Unattended):
    def tell(self, text: str, warning: bool = False) -> None:
        if warning:
            _LOG.warning(text)
        else:
            _LOG.info(text)


def run_session(
    paradigm: File,
    device: File,
    *,
    subject: str = "anonymous",
    out: File = "recordings",
    model: File | None = None,
    decoder: DecoderChoice | None = None,
    actuators: Sequence[str] = (),
    channels: Sequence[str] = (),
    events: Mapping[str, str] | None = None,
    settings: Mapping[str, object] | None = None,
    headless: bool = False,
    arm: bool = False,
    speed: float = 1.0,
    seed: int | None = None,
) -> SessionResult:
    """Run a session as `hilbci paradigm` does, and return when it has ended.

    Call it from the main thread. Ctrl-C, and Esc in the patient's window, stop the session. Its
    messages go to the logger "hilbci". It writes no report.

    Args:
        paradigm: A paradigm's name or file.
        device: A profile's name or file, or a recording to play.
        subject: The person's pseudonym. Their patient's file is applied.
        out: The folder of subjects.
        model: A model's file or a session's folder. Calibration is then skipped.
        decoder: A decoder's name, or a function that returns a scikit-learn classifier.
        actuators: What to move. By default, the paradigm's simulated actuators.
        channels: The electrodes to decode. By default, the paradigm's.
        events: Which events of a recording are which cue, as in {"T1": "left"}.
        settings: What `--set` would change, as in {"feedback.trials": 20}.
        headless: Run without the patient's window.
        arm: Arm real actuators from the start.
        speed: How many times faster than real time. `math.inf` is as fast as possible.
        seed: Makes the cues and a simulation repeat.

    Raises:
        HilbciError: If the session cannot start. A fault after that is told by `status`.
    """
    if seed is None:
        seed = secrets.randbelow(2**31)
    if not (speed >= 0.1 and seed >= 0):
        raise HilbciError("Give a speed from 0.1 up, and a seed from 0 up.")
    request = Request(
        paradigm=str(paradigm),
        device=str(device),
        subject=subject,
        out=Path(out).expanduser(),
        model=optional_path(model),
        decoder=decoder,
        actuators=names(actuators),
        channels=names(channels),
        events=event_map(events),
        overrides=dict(settings or {}),
        headless=headless,
        arm=arm,
        speed=speed,
        seed=seed,
    )
    folder, outcome = run.run_session(request, _Logging())
    return SessionResult(folder, outcome.status, outcome.accuracy, outcome.verdict, asdict(outcome))
