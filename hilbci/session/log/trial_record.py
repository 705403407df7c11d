"""All that is known of one trial."""

from dataclasses import asdict, dataclass, field

from hilbci.core.decision import Decision
from hilbci.core.events import Epoch
from hilbci.engine.agenda import Trial
from hilbci.session.log.stillness import Reason

UNDECIDED = "undecided"


@dataclass
class TrialRecord:
    """Filled in while the trial runs, and scored once its last samples have arrived."""

    trial: Trial
    start: int  # its first sample
    cue: str | None  # None where only the person knows the true answer
    right_answer: str | None = None
    answer: str | None = None
    cue_sample: int | None = None
    epochs: list[Epoch] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)  # one for each epoch: rest, cue or confirm
    decisions: list[Decision] = field(default_factory=list)
    commands: int = 0
    void: str | None = None  # why it does not count
    decoded: str | None = None
    decoded_at_rest: str | None = None
    holds: set[Reason] = field(default_factory=set)  # at any time during its cue
    hindrances: set[Reason] = field(default_factory=set)  # what else kept a decision from acting
    why_still: Reason | None = None

    @property
    def signal_changed(self) -> bool:
        return Reason.SIGNAL_CHANGED in self.holds

    @property
    def obstacles(self) -> set[Reason]:
        """Everything that stood between the person's attempt and its effect."""
        reasons = self.holds | self.hindrances
        if self.decoded is None:
            reasons.add(Reason.NO_CLEAN_SIGNAL)
        return reasons

    @property
    def outcome(self) -> str:
        """One of void, recorded, undecided, answered, correct and wrong."""
        if self.void:
            return "void"
        if self.trial.stage == "calibration":
            return "recorded"
        if self.decoded is None or self.answer == UNDECIDED:
            return UNDECIDED
        if self.cue is None:
            return "answered"
        if self._is_right:
            return "correct"
        return "wrong"

    @property
    def row(self) -> dict[str, object]:
        """Its line in the table of trials."""
        return {
            "stage": self.trial.stage,
            "run": self.trial.run,
            "trial": self.trial.number,
            "cue": self.cue,
            "start_sample": self.start,
            "cue_sample": self.cue_sample,
            "outcome": self.outcome,
            "decoded": self.decoded,
            "decoded_at_rest": self.decoded_at_rest,
            "answer": self.answer,
            "commands": self.commands,
            "void_reason": self.void,
            "why_still": self.why_still,
        }

    @property
    def entry(self) -> dict[str, object]:
        """What the recording's log holds of it."""
        pairs = zip(self.epochs, self.tasks, strict=True)
        epochs = [{**asdict(epoch), "task": task} for epoch, task in pairs]
        return {**self.row, "signal_changed": self.signal_changed, "epochs": epochs}

    @property
    def _is_right(self) -> bool:
        if self.answer:
            return self.answer == self.right_answer
        return self.decoded == self.cue
