"""What the operator asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Request:
    paradigm: str
    device: str
    seed: int
    subject: str = "anonymous"
    out: Path = Path("recordings")
    model: Path | None = None
    prior: Path | None = None
    actuators: Sequence[str] = ()
    channels: Sequence[str] = ()
    events: Mapping[str, str] = field(default_factory=dict)
    headless: bool = False
    speed: float = 1.0
    overrides: Mapping[str, object] = field(default_factory=dict)
    arm: bool = False
