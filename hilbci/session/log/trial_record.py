"""All that is known of one trial."""

from dataclasses import dataclass, field

from hilbci.core.decision import Decision
from hilbci.core.events import REST, UNDECIDED, Epoch
from hilbci.engine.agenda import Trial
from hilbci.recording.entries import KnownTrial, ScoredTrial, WatchTrial
from hilbci.session.log.stillness import Reason


@dataclass
class TrialRecord:
    """Filled in while the trial runs, and scored once its last samples have arrived."""

    trial: Trial
    start: int  # its first sample
    cue: str | None  # None where only the person knows the true answer
    stop: int = 0  # the sample after its last, once it has ended
    right_answer: str | None = None
    answer: str | None = None
    cue_sample: int | None = None
    epochs: list[Epoch] = field(default_factory=list)
    offers: list[str] = field(default_factory=list)  # in a scan, the option of each cued epoch
    decisions: list[Decision] = field(default_factory=list)
    commands: int = 0
    void: str | None = None  # why it does not count
    decoded: str | None = None
    decoded_at_rest: str | None = None
    holds: set[Reason] = field(default_factory=set)  # at any time during its cue
    hindrances: set[Reason] = field(default_factory=set)  # what else kept a decision from acting
    why_still: Reason | None = None
    moved_sample: int | None = None  # of the decision behind its first command
    # Whether the evidence was enough to move, during its cue and its rest. None if not judged.
    would_move: bool | None = None
    rest_would_move: bool | None = None
    repeated: list[Epoch] = field(default_factory=list)  # those whose signal has been given before

    @property
    def new_epochs(self) -> list[Epoch]:
        """The epochs that are new signal, and so may be learnt from or tested."""
        return [epoch for epoch in self.epochs if epoch not in self.repeated]

    def before_movement(self, window: int) -> list[Epoch]:
        """The same, up to the first command: a limb that a robot moves weakens the rhythms too.

        A quick movement leaves just the one `window`, in samples, that set it off.
        """
        if self.moved_sample is None or self.cue_sample is None:
            return self.new_epochs
        epochs = []
        for epoch in self.new_epochs:
            if epoch.stop <= self.moved_sample:
                epochs.append(epoch)
            elif epoch.start < self.moved_sample:
                start = max(min(epoch.start, self.moved_sample - window), self.cue_sample)
                epochs.append(Epoch(epoch.label, start, self.moved_sample))
        return epochs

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
        if (self.answer or self.decoded) in (None, UNDECIDED):
            return UNDECIDED
        if self.cue is None:
            return "answered"
        if self._is_right:
            return "correct"
        return "wrong"

    @property
    def entry(self) -> ScoredTrial:
        """What the recording's log holds of it, unless it is a just-watch trial."""
        return (KnownTrial if self.trial.known else ScoredTrial)(
            **vars(self.watch_entry),
            trial=self.trial.number,
            outcome=self.outcome,
            decoded=self.decoded,
            decoded_at_rest=self.decoded_at_rest,
            answer=self.answer,
            commands=self.commands,
            why_still=self.why_still,
            moved_sample=self.moved_sample,
            signal_changed=self.signal_changed,
            repeated=any(epoch.label != REST for epoch in self.repeated),
            offers=self.offers,
        )

    @property
    def watch_entry(self) -> WatchTrial:
        return WatchTrial(
            stage=self.trial.stage,
            run=self.trial.run,
            cue=self.cue,
            start_sample=self.start,
            cue_sample=self.cue_sample,
            void_reason=self.void,
            would_move=self.would_move,
            rest_would_move=self.rest_would_move,
            epochs=self.epochs,
        )

    @property
    def _is_right(self) -> bool:
        if self.answer:
            return self.answer == self.right_answer
        return self.decoded == self.cue
