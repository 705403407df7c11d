"""What the report on a subject's progress keeps of each visit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from hilbci.analysis.report.erd import Rhythms, measure_rhythms
from hilbci.analysis.report.parts import spoken
from hilbci.analysis.report.visit import Visit
from hilbci.core.channels import channel_key
from hilbci.core.scene import JOINT_SPANS
from hilbci.core.signal import Floats
from hilbci.session.counts import MovementCounts
from hilbci.session.verdict import Findings, Tally, Verdict

OPPOSITE = {"left": "c4", "right": "c3"}

_SAME_SIDE = {"left": "c3", "right": "c4"}
_CONTROL = {
    Verdict.SHOWN: "shown",
    Verdict.PARTLY_SHOWN: "in part",
    Verdict.CALIBRATION_ONLY: "in calibration",
    Verdict.UNCERTAIN: "uncertain",
    Verdict.NOT_SHOWN: "not shown",
    Verdict.NOT_BRAIN: "muscles or eyes",
    Verdict.NOT_HELD_OUT: "not tested",
    Verdict.UNTESTED: "not tested",
}


@dataclass(frozen=True, eq=False)
class Figures:
    """One visit, with all its resumptions. It is small, so that many need little memory."""

    started: datetime
    task: str  # only visits with the same paradigm and cues are compared
    status: str
    n_sessions: int
    is_fragment: bool
    simulated: bool
    assembled: bool
    tally: Tally | None
    movement: MovementCounts | None
    calibration: float | None
    control: str
    erd: dict[str, list[float]]  # for each side, each trial's over the opposite hand area
    same_side_erd: dict[str, list[float]]  # the same over the hand area on that arm's own side
    imagined: Counter[str]
    moved: Counter[str]
    limits: str

    @property
    def when(self) -> str:
        return f"{self.started:%Y-%m-%d %H:%M}"

    @property
    def task_name(self) -> str:
        """A simulated visit gets another name, so that it is not compared with the real ones."""
        if self.assembled:
            return f"{self.task}, assembled"
        if self.simulated:
            return f"{self.task}, simulated"
        return self.task


def figures_of(parts: Sequence[Visit]) -> Figures:
    """Measure a session and its resumptions, which are in order."""
    last = parts[-1]
    start = parts[0].stored.start
    findings = _joined_findings(parts)
    tally = None
    movement = None
    calibration = None
    # A score that muscles or an earlier sight of the trials can explain is no progress.
    if findings.control not in (Verdict.NOT_BRAIN, Verdict.NOT_HELD_OUT):
        tally = findings.tally
        movement = _movement(parts, findings)
        if findings.calibrated_here and findings.calibration:
            calibration = findings.calibration.accuracy
    task = start.paradigm
    control = ""
    if last.cues:
        task += f" ({spoken(', '.join(last.cues))})"
        control = _CONTROL[findings.control]
    imagined, moved = _repetitions(parts)
    rhythms = [measure_rhythms(part) if part.is_imagery else None for part in parts]
    return Figures(
        started=datetime.fromisoformat(start.started),
        task=task,
        status=last.status,
        n_sessions=len(parts),
        is_fragment=_is_fragment(last, findings),
        simulated=start.simulated,
        assembled=last.assembled,
        tally=tally,
        movement=movement,
        calibration=calibration,
        control=control,
        erd=_joined_erd(parts, rhythms, OPPOSITE),
        same_side_erd=_joined_erd(parts, rhythms, _SAME_SIDE),
        imagined=imagined,
        moved=moved,
        limits=last.limits,
    )


def _joined_findings(parts: Sequence[Visit]) -> Findings:
    each = [part.findings for part in parts]
    with_model = [findings for findings in each if findings.model] or each
    return replace(
        with_model[-1],
        trials=[trial for findings in each for trial in findings.trials],
        known=[question for findings in each for question in findings.known],
        watched=[trial for findings in each for trial in findings.watched],
        calibrated_here=any(findings.calibrated_here for findings in each),
        confounds=sorted({cause for findings in each for cause in findings.confounds}),
        held_out=all(findings.held_out for findings in each),
    )


def _movement(parts: Sequence[Visit], findings: Findings) -> MovementCounts | None:
    last = parts[-1]
    if last.asks or not (findings.trials and last.stored.start.actuators):
        return None
    return MovementCounts.of(findings.trials, findings.watched, last.stored.file.sfreq)


def _is_fragment(last: Visit, findings: Findings) -> bool:
    """A visit that broke off before half of its feedback says little about that day."""
    if last.status == "completed" or not last.cues:
        return False
    return 2 * len(findings.trials) < max(last.paradigm.feedback.trials, 1)


def _repetitions(parts: Sequence[Visit]) -> tuple[Counter[str], Counter[str]]:
    """For each movement, its trials, and those of them in which the robot moved."""
    imagined = Counter[str]()
    moved = Counter[str]()
    for part in parts:
        for trial in part.trials:
            if (
                trial.cue is None
                or trial.cue == "rest"
                or trial.offers
                or part.paradigm.has_stimuli
            ):
                continue
            cue = part.cues[trial.cue]
            name = spoken(trial.cue)
            if cue.side and cue.movement in JOINT_SPANS:
                name = f"{cue.side} {cue.movement}"
            imagined[name] += 1
            if trial.commands and not trial.answer:
                moved[name] += 1
    return imagined, moved


def _joined_erd(
    parts: Sequence[Visit], rhythms: Sequence[Rhythms | None], sites: Mapping[str, str]
) -> dict[str, list[float]]:
    each = [_erd_at(sites, part, own) for part, own in zip(parts, rhythms, strict=True) if own]
    erd = {}
    for side in OPPOSITE:
        own = [found[side] for found in each if side in found and np.isfinite(found[side]).all()]
        if own:
            erd[side] = np.hstack(own).tolist()
    return erd


def _erd_at(sites: Mapping[str, str], visit: Visit, rhythms: Rhythms) -> dict[str, Floats]:
    """For each arm that was imagined, each trial's ERD at that arm's electrode."""
    keys = [channel_key(name) for name in visit.stored.file.all_names]
    erd = {}
    for side, site in sites.items():
        labels = []
        for label, cue in visit.cues.items():
            if cue.side == side and cue.movement in JOINT_SPANS and label in rhythms.classes:
                labels.append(label)
        if labels and site in keys:
            erd[side] = np.hstack([rhythms.erd(label)[:, keys.index(site)] for label in labels])
    return erd
