"""The plain sentences that open a session's report."""

from collections import Counter

from hilbci.analysis.report.rates import two_rates
from hilbci.analysis.report.transcript import answers_in_words, calls_in_words, known_in_words
from hilbci.analysis.report.visit import Visit
from hilbci.core.decision import Quality
from hilbci.decoding.guard.confounds import Confound
from hilbci.decoding.model.sentences import blind_spots
from hilbci.recording import entries, recorder
from hilbci.session.log.stillness import ORDINARY, WORDS, Reason, count_reasons, explain, reason_for

_CLEAN_ENOUGH = 0.8
_WARNINGS_SHOWN = 3
_BARELY_SEEN = ", though the decoder sees little of that"


def summarise(visit: Visit, muscles: str = "") -> dict[str, str]:
    """The report's opening sentences by topic, such as "Control" and "Signal", in order."""
    parts: dict[str, str] = {}
    if visit.has_rates:
        parts |= two_rates(visit)
    if visit.cues:
        parts["Control"] = " ".join(visit.findings.sentences())
    if visit.source_lines:
        parts["Source"] = " ".join(visit.source_lines)
    if visit.stored.entries(entries.Answer):
        reasons = _why_still(visit, "Why no answer came")
        parts["Answers"] = " ".join([*answers_in_words(visit), *reasons])
        parts["Known questions"] = known_in_words(visit)
    elif visit.cues:
        parts["Movement"] = " ".join([_movement(visit), *_why_still(visit, "Why it stood still")])
    if visit.cues and visit.paradigm.call.enabled:
        parts["Calls"] = calls_in_words(visit)
    if muscles:
        parts["Muscles"] = muscles
    if visit.limits:
        parts["Limits"] = _limits(visit)
    parts["Signal"] = _signal(visit)
    if cautions := _cautions(visit):
        parts["Caution"] = " ".join(cautions)
    parts["Problems"] = _problems(visit)
    return parts


def _limits(visit: Visit) -> str:
    widened = [entry.text for entry in visit.stored.entries(entries.LimitWidened)]
    sentences = [f"{visit.limits[0].upper()}{visit.limits[1:]}.", *widened]
    for entry in visit.stored.entries(entries.LimitsNarrowed):
        if (words := visit.limits_within(entry.limits)) != visit.limits:
            sentences.append(f"From {visit.clock(entry.sample)}: {words}.")
    return " ".join(sentences)


def _why_still(visit: Visit, opening: str) -> list[str]:
    if counts := count_reasons(visit.trials):
        return [f"{opening}: {explain(counts)}."]
    if reasons := _refusals(visit):
        return [f"Commands were refused because {' or '.join(WORDS[k] for k in reasons)}."]
    return []


def _refusals(visit: Visit) -> list[Reason]:
    """Why commands were refused, if no trial says why it stood still.

    Ordinary reasons are left out.
    """
    if visit.findings.trials and not visit.stored.start.is_of_first_release:
        return []
    refusals = {entry.reason for entry in visit.stored.entries(entries.Refused)}
    reasons = set(map(reason_for, refusals)) - {*ORDINARY, Reason.NOT_READY}
    if "held" in refusals and visit.findings.weak:
        reasons.add(Reason.NO_CONTROL)
    return [reason for reason in Reason if reason in reasons]


def _cautions(visit: Visit) -> list[str]:
    found = {confound.cause: confound for confound in visit.confounds}
    for entry in visit.stored.entries(entries.ConfoundFound):
        found[entry.cause] = Confound(cause=entry.cause, channel=entry.channel, decodable=True)
    cautions = []
    for confound in found.values():
        effect = ", so decoding may rest on that" if confound.decodable else _BARELY_SEEN
        cautions.append(f"{confound.finding}{effect}. {confound.remedy}.")
    return [*cautions, *(blind_spots(visit.model) if visit.model else ())]


def _signal(visit: Visit) -> str:
    stored = visit.stored
    sentences = []
    checks = stored.entries(entries.SignalChecked)
    good = not stored.file.gaps
    if checks and checks[0].problems:
        problems = checks[0].problems
        listed = ", ".join(f"{name} ({problem})" for name, problem in problems.items())
        sentences.append(f"At the start these electrodes were poor: {listed}.")
        good = False
    changes = [entry for entry in stored.entries(entries.ElectrodesChanged) if entry.change]
    if changes:
        sentences.append(f"At {visit.clock(changes[0].sample)}: {changes[0].change}.")
        if len(changes) > 1:
            sentences.append("Further changes are listed below.")
        good = False
    decisions = stored.streams.get(recorder.DECISIONS)
    if decisions and len(decisions.rows):
        judged = decisions.rows[decisions.rows[:, 1] != Quality.SETTLING, 1]
        clean = float((judged == Quality.CLEAN).mean()) if len(judged) else 0.0
        sentences.append(f"{clean:.0%} of it was clean enough to decode.")
        good = good and clean >= _CLEAN_ENOUGH
    elif not checks:
        return (
            f"{visit.clock(stored.file.n_samples)} (min:s) was recorded, with "
            f"{len(stored.file.gaps)} gap(s). Its quality was not judged."
        )
    if stored.file.gaps:
        sentences.append(f"It had {len(stored.file.gaps)} gap(s).")
    else:
        sentences.append("No samples were lost.")
    opening = "The signal was good." if good else "The signal had problems."
    return " ".join([opening, *sentences])


def _movement(visit: Visit) -> str:
    commands = visit.commands
    if not commands:
        return "Nothing moved." if visit.stored.start.actuators else "No robot was used."
    names = " and ".join(sorted({entry.actuator for entry in commands}))
    attempts = [trial for trial in visit.findings.trials if trial.cue]
    moved = Counter(t.cue for t in attempts if t.commands)
    if not moved:
        steps = Counter(entry.intent for entry in commands)
        listed = ", ".join(f"{intent} ({count})" for intent, count in steps.items())
        return f"{names} was sent: {listed}."
    given = Counter(str(t.cue) for t in attempts)
    shares = ", ".join(
        f"{cue.replace('_', ' ')} in {moved[cue]} of {count}"
        for cue, count in sorted(given.items())
    )
    trials = f"in {moved.total()} of {given.total()} feedback trials: {shares}."
    if visit.only_stimulates:
        return f"{names} stimulated {trials} Whether the limb moved was not measured."
    return f"{names} moved {trials}"


def _problems(visit: Visit) -> str:
    stored = visit.stored
    endings = {
        "stopped": "The operator stopped the session early.",
        "fault": "A fault ended the session.",
        "never closed": (
            "The session was never closed: a crash, a power cut, or it is still running."
        ),
    }
    sentences = []
    if visit.status in endings:
        sentences.append(endings[visit.status])
    sentences += dict.fromkeys(entry.cause for entry in stored.entries(entries.FaultFound))
    voids = Counter(
        t.void_reason for t in stored.entries(entries.ScoredTrial) if t.outcome == "void"
    )
    voids.update(filter(None, (t.void_reason for t in stored.entries(entries.WatchTrial))))
    sentences += [f"{count} trial(s) did not count: {reason}." for reason, count in voids.items()]
    if stored.entries(entries.StopUnconfirmed):
        sentences.append("An actuator did not confirm a stop.")
    sentences += _hindrances(visit)
    # What is known of the electrodes, the muscles and the eyes stands above.
    changes = [entry.change for entry in stored.entries(entries.ElectrodesChanged) if entry.change]
    texts = dict.fromkeys(entry.text for entry in stored.entries(entries.Warned))
    widened = [entry.text for entry in stored.entries(entries.LimitWidened)]
    said = (*sentences, *changes, *widened)
    warnings = [
        text for text in texts if not text.startswith(said) and "follow the cue" not in text
    ]
    sentences += warnings[:_WARNINGS_SHOWN]
    if len(warnings) > _WARNINGS_SHOWN:
        sentences.append("More warnings are listed below.")
    return " ".join(sentences) or "Nothing went wrong."


def _hindrances(visit: Visit) -> list[str]:
    """A sentence if the robot was kept from moving, or the signal was in doubt."""
    stored = visit.stored
    counts = count_reasons(visit.trials)
    mendable = {reason: n for reason, n in counts.items() if reason not in ORDINARY}
    if mendable:
        return [f"{sum(mendable.values())} trial(s) could have no effect, for the reasons above."]
    if _refusals(visit):
        return ["Commands were refused, for the reasons above."]
    steered = any(entry.name == "self_paced" for entry in stored.entries(entries.StateEntered))
    was_tried = stored.start.actuators and (visit.findings.trials or steered)
    if was_tried and not visit.commands:
        return ["No question was answered."] if visit.asks else ["The robot never moved."]
    if visit.findings.confounds or stored.entries(entries.ElectrodesChanged):
        return ["The signal was in doubt; see above."]
    return []
