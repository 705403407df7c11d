"""What the report on a subject's progress keeps of each visit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from statistics import fmean

import numpy as np

from hilbci.analysis.report.dose import Dose
from hilbci.analysis.report.erd import BANDS, RHYTHMS, Rhythms, measure_rhythms
from hilbci.analysis.report.muscles import by_muscle_and_cue, count_active, efforts_in
from hilbci.analysis.report.parts import spoken
from hilbci.analysis.report.visit import Visit
from hilbci.core.channels import channel_key
from hilbci.core.scene import JOINT_SPANS
from hilbci.core.signal import Floats
from hilbci.patients.kinds import narrowest
from hilbci.recording import entries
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


@dataclass(frozen=True)
class Repetitions:
    """For each movement, its trials within these `limits`, and those in which the robot moved."""

    limits: str
    imagined: Counter[str] = field(default_factory=Counter)
    moved: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True, eq=False)
class Figures:
    """One visit, with all its resumptions. It is small, so that many need little memory."""

    sessions: list[str]  # their folders' names
    started: datetime
    paradigm: str
    task: str  # only visits with the same paradigm and cues are compared
    status: str
    is_fragment: bool
    simulated: bool
    origin: str  # assembled or played, where it was no visit
    tally: Tally | None
    movement: MovementCounts | None
    calibration: float | None
    control: str
    erd: dict[str, list[float]]  # for each side, each trial's over the opposite hand area
    same_side_erd: dict[str, list[float]]  # the same over the hand area on that arm's own side
    band_erd: dict[str, float]  # the means, by keys such as mu_left_opposite
    muscles: dict[str, list[float]]  # for each muscle and cue, each trial's level over its rest
    muscle_active: tuple[int, int]  # the trials in which any muscle was, and all with EMG
    repetitions: list[Repetitions]
    protocol: dict[str, str]  # the settings that the figures depend on, in words
    dose: Dose
    study_visit: int  # its number, or 0
    departures: list[str]

    @property
    def when(self) -> str:
        return f"{self.started:%Y-%m-%d %H:%M}"

    @property
    def task_name(self) -> str:
        """A simulated visit gets another name, so that it is not compared with the real ones."""
        if self.origin:
            return f"{self.task}, {self.origin}"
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
    origin = "" if start.is_visit else "assembled" if start.assembled else "played"
    departures = [text for part in parts for text in part.stored.start.study.get("departures", ())]
    rhythms = [measure_rhythms(part) if part.is_imagery else None for part in parts]
    efforts = [efforts_in(part) for part in parts]
    active, measured = map(sum, zip(*map(count_active, efforts), strict=True))
    muscles = by_muscle_and_cue([effort for own in efforts for effort in own])
    return Figures(
        sessions=[part.stored.folder.name for part in parts],
        paradigm=start.paradigm,
        started=datetime.fromisoformat(start.started),
        task=task,
        status=last.status,
        is_fragment=_is_fragment(last, findings),
        simulated=start.simulated,
        origin=origin,
        tally=tally,
        movement=movement,
        calibration=calibration,
        control=control,
        erd=_joined_erd(parts, rhythms, OPPOSITE),
        same_side_erd=_joined_erd(parts, rhythms, _SAME_SIDE),
        band_erd=_band_erd(parts, rhythms),
        muscles={name: [round(each.times, 2) for each in own] for name, own in muscles.items()},
        muscle_active=(active, measured),
        repetitions=_repetitions(parts),
        protocol=_protocol(parts),
        dose=Dose.of(parts),
        study_visit=start.study.get("visit", 0),
        departures=list(dict.fromkeys(departures)),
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


def _protocol(parts: Sequence[Visit]) -> dict[str, str]:
    values: dict[str, dict[str, None]] = {}
    for part in parts:
        if not (part.cues and part.paradigm.has_feedback):
            continue
        paradigm = part.paradigm
        safety = paradigm.safety
        cue = paradigm.cue_phase("feedback")
        rates = [safety.false_movement_rate or 0.0]
        rates += [entry.rate for entry in part.stored.entries(entries.RateChosen)]
        overrides = [key for key, value in safety.model_dump().items() if value is True]
        settings: dict[str, list[str]] = {
            "false-movement rate": [f"{100 * rate:g}%" if rate else "none" for rate in rates],
            "length of an attempt": [f"{cue.decode_from + paradigm.attempt_seconds:g} s"],
            "decoder": [paradigm.decoder.name],
            "decoder's window": [f"{paradigm.decoder.window:g} s"],
            "hemisphere": [paradigm.decoder.hemisphere],
            "confidence": [f"{safety.confidence:g}"],
            "dwell": [f"{safety.dwell:g} s"],
            "error rate": [f"{paradigm.answer.error_rate:g}"],
            "override": overrides or ["none"],
            "robot": list(part.stored.start.actuators) or ["none"],
        }
        for name, own in settings.items():
            values.setdefault(name, {}).update(dict.fromkeys(own))
    return {name: " and ".join(own) for name, own in values.items()}


def _repetitions(parts: Sequence[Visit]) -> list[Repetitions]:
    """One for each set of limits, since they can be narrowed during a visit."""
    found: dict[str, Repetitions] = {}
    for part in parts:
        narrowings = part.stored.entries(entries.LimitsNarrowed)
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
            at = trial.moved_sample or trial.cued_at
            earlier = [entry.limits for entry in narrowings if entry.sample <= at]
            limits = part.limits_within(narrowest(*earlier))
            own = found.setdefault(limits, Repetitions(limits))
            own.imagined[name] += 1
            if trial.commands and not trial.answer:
                own.moved[name] += 1
    return list(found.values())


def _band_erd(parts: Sequence[Visit], rhythms: Sequence[Rhythms | None]) -> dict[str, float]:
    return {
        f"{band}_{side}_{place}": round(fmean(values), 1)
        for band, edges in BANDS.items()
        for place, sites in (("opposite", OPPOSITE), ("same", _SAME_SIDE))
        for side, values in _joined_erd(parts, rhythms, sites, edges).items()
    }


def _joined_erd(
    parts: Sequence[Visit],
    rhythms: Sequence[Rhythms | None],
    sites: Mapping[str, str],
    band: tuple[float, float] = RHYTHMS,
) -> dict[str, list[float]]:
    each = [
        _erd_at(sites, part, own, band) for part, own in zip(parts, rhythms, strict=True) if own
    ]
    erd = {}
    for side in OPPOSITE:
        own = [found[side] for found in each if side in found and np.isfinite(found[side]).all()]
        if own:
            erd[side] = np.hstack(own).tolist()
    return erd


def _erd_at(
    sites: Mapping[str, str], visit: Visit, rhythms: Rhythms, band: tuple[float, float]
) -> dict[str, Floats]:
    """For each arm that was imagined, each trial's ERD at that arm's electrode."""
    keys = [channel_key(name) for name in visit.stored.file.all_names]
    erd = {}
    for side, site in sites.items():
        labels = []
        for label, cue in visit.cues.items():
            if cue.side == side and cue.movement in JOINT_SPANS and label in rhythms.classes:
                labels.append(label)
        if labels and site in keys:
            erd[side] = np.hstack(
                [rhythms.erd(label, band)[:, keys.index(site)] for label in labels]
            )
    return erd
