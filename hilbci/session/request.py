"""What the operator asks for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hilbci.core.decision import DecoderChoice


@dataclass(frozen=True, kw_only=True)
class SignalRequest:
    """Where the signal comes from."""

    device: str
    seed: int
    speed: float = 1.0
    overrides: Mapping[str, object] = field(default_factory=dict)
    hints: Mapping[str, object] = field(default_factory=dict)  # of sfreq, unit and stream


@dataclass(frozen=True, kw_only=True)
class RecordingRequest(SignalRequest):
    """A signal, and where its recording goes."""

    subject: str = "anonymous"
    out: Path = Path("recordings")
    note: str = ""

    @property
    def subject_folder(self) -> Path:
        return self.out / self.subject


@dataclass(frozen=True, kw_only=True)
class Request(RecordingRequest):
    """A whole session. The fields are the arguments of `hilbci paradigm`."""

    paradigm: str
    model: Path | None = None
    prior: Path | None = None
    decoder: DecoderChoice | None = None  # only this may name a researcher's own code
    actuators: Sequence[str] = ()
    channels: Sequence[str] = ()
    events: Mapping[str, str] = field(default_factory=dict)
    headless: bool = False
    arm: bool = False
    publish: bool = False
    accept_flicker: bool = False
    accept_model: bool = False
    subject_is_confirmed: bool = False  # the operator says that no look-alike is the same person
    # A session to go on with. It says who is trained with what, in place of the other fields.
    resumes: Path | None = None
    # This share of the monitor's height stays free, at its top, for the console's STOP button.
    free_top: float = 0.0

    @property
    def subject_folder(self) -> Path:
        return self.resumes.parent if self.resumes else super().subject_folder


def simulated_request(
    out: Path, overrides: Mapping[str, object], paradigm: str = "rehab_hand", seed: int = 1
) -> Request:
    """The simulated person, with no window, as fast as the computer can."""
    return Request(
        paradigm=paradigm,
        device="simulated",
        seed=seed,
        out=out,
        headless=True,
        speed=math.inf,
        overrides=overrides,
    )
