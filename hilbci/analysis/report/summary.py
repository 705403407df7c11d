"""The plain sentences that open a session's report."""

from collections import Counter

from hilbci.analysis.report.visit import Visit
from hilbci.core.decision import Quality
from hilbci.recording import recorder

_CLEAN_ENOUGH = 0.8
_WARNINGS_SHOWN = 3


def summarise(visit: Visit, confounds: list[str]) -> dict[str, str]:
    parts = {"Control": _control(visit), "Signal": _signal(visit), "Movement": _movement(visit)}
    if answers := Counter(entry["answer"] for entry in visit.stored.entries("answer")):
        counts = f"{answers['yes']} yes, {answers['no']} no and {answers['undecided']} undecided"
        wrong = sum(trial["outcome"] == "wrong" for trial in visit.scored)
        parts["Answers"] = f"Of {answers.total()} questions: {counts}." + (
            f" {wrong} were wrong." if visit.scored else ""
        )
        del parts["Movement"]
    if not visit.cues:
        parts = {"Signal": parts["Signal"]}
    return (
        parts
        | ({"Caution": " ".join(confounds)} if confounds else {})
        | {"Problems": _problems(visit)}
    )


def _control(visit: Visit) -> str:
    sentences, verdict = [], None
    if (model := visit.model) and model.validation:
        score, own = model.validation.overall, not visit.stored.start["settings"]["model"]
        where = "In calibration" if own else "When the model was made"
        sentences.append(
            f"{where}, {score.accuracy:.0%} was recognised; guessing can reach "
            f"{score.chance_limit:.0%}."
        )
        verdict = score.above_chance if own else None
    if visit.scored:
        tally = visit.tally(visit.scored)
        figures = (
            f"With feedback, {tally.right} of {tally.trials} trials were correct "
            f"({tally.accuracy:.0%})"
        )
        limit = tally.chance_limit
        sentences.insert(
            0, figures + ("." if limit is None else f"; guessing can reach {limit:.0%}.")
        )
        # So few trials that even a perfect score could be luck decide nothing.
        if limit is not None and limit < 1:
            if verdict is not None and verdict != (tally.accuracy > limit):
                return " ".join(
                    ["Control is uncertain: calibration and feedback disagree.", *sentences]
                )
            verdict = tally.accuracy > limit
    opening = {
        True: "The person had control.",
        False: "Control was not shown: the result is no better than chance.",
        None: "This session has too few scored trials to tell whether the person had control.",
    }
    return " ".join([opening[verdict], *sentences])


def _signal(visit: Visit) -> str:
    stored, sentences = visit.stored, []
    checks, good = stored.entries("signal_check"), not stored.file.gaps
    if checks and (problems := checks[0]["problems"]):
        listed = ", ".join(f"{name} ({problem})" for name, problem in problems.items())
        sentences.append(f"At the start these electrodes were poor: {listed}.")
        good = False
    if (decisions := stored.streams.get(recorder.DECISIONS)) and len(decisions.rows):
        judged = decisions.rows[decisions.rows[:, 1] != Quality.SETTLING, 1]
        clean = float((judged == Quality.CLEAN).mean()) if len(judged) else 0.0
        sentences.append(f"{clean:.0%} of it was clean enough to decode.")
        good = good and clean >= _CLEAN_ENOUGH
    elif not checks:
        return (
            f"{visit.clock(stored.file.n_samples)} (min:s) was recorded, with "
            f"{len(stored.file.gaps)} gap(s). Its quality was not judged."
        )
    gaps = (
        f"It had {len(stored.file.gaps)} gap(s)." if stored.file.gaps else "No samples were lost."
    )
    return " ".join(
        ["The signal was good." if good else "The signal had problems.", *sentences, gaps]
    )


def _movement(visit: Visit) -> str:
    commands = visit.stored.entries("command")
    if not commands:
        return (
            "Nothing moved."
            if visit.stored.start["settings"].get("actuators")
            else "No robot was used."
        )
    names = " and ".join(sorted({entry["actuator"] for entry in commands}))
    moved = Counter(t["cue"] for t in visit.scored if t["commands"])
    if not moved:
        steps = Counter(entry["intent"] for entry in commands)
        return (
            f"{names} was sent: "
            + ", ".join(f"{intent} ({count})" for intent, count in steps.items())
            + "."
        )
    given = Counter(t["cue"] for t in visit.scored)
    shares = ", ".join(
        f"{cue.replace('_', ' ')} in {moved[cue]} of {count}"
        for cue, count in sorted(given.items())
    )
    return f"{names} moved in {moved.total()} of {given.total()} feedback trials: {shares}."


def _problems(visit: Visit) -> str:
    stored = visit.stored
    endings = {
        "stopped": "The operator stopped the session early.",
        "fault": "A fault ended the session.",
        "never closed": (
            "The session was never closed: a crash, a power cut, or it is still running."
        ),
    }
    sentences = [endings[visit.status]] if visit.status in endings else []
    sentences += dict.fromkeys(entry["cause"] for entry in stored.entries("fault"))
    voids = Counter(t["void_reason"] for t in stored.entries("trial") if t["outcome"] == "void")
    sentences += [f"{count} trial(s) did not count: {reason}." for reason, count in voids.items()]
    if stored.entries("unconfirmed_stop"):
        sentences.append("An actuator did not confirm a stop.")
    warnings = [
        e["text"] for e in stored.entries("warning") if not e["text"].startswith(tuple(sentences))
    ]
    sentences += warnings[:_WARNINGS_SHOWN]
    if len(warnings) > _WARNINGS_SHOWN:
        sentences.append("More warnings are listed below.")
    return " ".join(sentences) or "Nothing went wrong."
