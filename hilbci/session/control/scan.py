"""Choice by one imagined movement, among options that are offered in turn."""

from statistics import fmean

from hilbci.core.decision import Decision
from hilbci.core.errors import FaultError, HilbciError
from hilbci.core.events import UNDECIDED
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.rests import RestScores, imagery_score
from hilbci.engine.machine import Engine
from hilbci.evidence.selection.scan import Scan, forecast_scan
from hilbci.session.control.asking import AskingControl
from hilbci.session.control.base import Reply

_ROUNDING = 1e-6


class ScanControl(AskingControl):
    """Scores each offer, and gives each finished round to a `Scan`. It never sees the cue."""

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self._rests: RestScores | None = None
        self._window_seconds = 0.0
        self._scan: Scan | None = None  # of the present question
        self._is_due = False  # the scan has had its last turn
        self._signal_is_sound = True
        self._offer_scores: list[float] = []
        self._round_scores: dict[str, float] = {}

    @classmethod
    def check_model(cls, model: Model) -> None:
        if model.rests is None:
            raise HilbciError(
                "A scan needs a model that knows this one person's rests. Leave out --model."
            )

    def start(self, model: Model) -> None:
        super().start(model)
        if model.rests is None:
            raise FaultError("Too few trials were clean to judge answers by. Calibrate with more.")
        paradigm = self._paradigm
        self._rests = model.rests
        self._window_seconds = model.window / model.sfreq
        self.forecast = forecast_scan(
            paradigm.choices,
            model.rests,
            self.error_rate,
            paradigm.answer.rounds,
            paradigm.turn_seconds,
        )

    def set_learning(self, learning: bool) -> None:
        self._signal_is_sound = learning

    def observe(self, decision: Decision, taken_at: float) -> None:
        engine = self._engine
        is_inside = taken_at - self._window_seconds >= engine.decoded_from - _ROUNDING
        is_usable = self._signal_is_sound and bool(decision.probabilities)
        if engine.giving_feedback and is_inside and is_usable:
            self._offer_scores.append(imagery_score(decision.probabilities))

    def next_turn(self, was_held: bool) -> int | None:
        trial = self._engine.trial
        if trial is None or self._rests is None:
            return None
        options = self._paradigm.choices
        if self._scan is None:
            self._scan = Scan(options, self._rests, self.error_rate, self._paradigm.answer.rounds)
        scan = self._scan
        turn = self._engine.turn
        if self._offer_scores:
            self._round_scores[trial.offers[turn]] = fmean(self._offer_scores)
        self._offer_scores.clear()
        round_end = (scan.rounds + 1) * len(options)
        turns = [n for n in range(turn + 1, round_end) if trial.offers[n] in scan.remaining]
        if not turns:
            scan.add_round(self._round_scores)
            self._round_scores.clear()
            later = range(round_end, len(trial.offers))
            turns = [n for n in later if trial.offers[n] in scan.remaining]
        self._is_due = was_held or scan.is_over or not turns
        if self._is_due:
            return None
        return turns[0]

    def _change_period(self) -> Reply | None:
        scan = self._scan
        if scan is None or not self._is_due:
            return None
        self._is_due = False
        return Reply(scan.answer or UNDECIDED, scan.certainty, scan.rounds, scan.leader)

    def trial_ended(self) -> None:
        super().trial_ended()
        self._scan = None
        self._is_due = False
        self._offer_scores.clear()
        self._round_scores.clear()
