"""The questions of a session, in order, with their answers."""

from collections import Counter
from statistics import median

from hilbci.analysis.report.parts import Section, Table
from hilbci.analysis.report.visit import Visit
from hilbci.core.events import UNDECIDED
from hilbci.recording import entries
from hilbci.recording.entries import ScoredTrial
from hilbci.session.counts import KnownCounts
from hilbci.session.log.stillness import WORDS
from hilbci.session.safety.events import Hold
from hilbci.session.safety.wording import doubt_in_words
from hilbci.session.transcript import spelled

_HEADS = ("No.", "At", "Question", "Answer", "Certainty", "Took", "Remark")
_MOST_CERTAIN = 0.999


def transcript_section(visit: Visit) -> Section:
    doubted = visit.checks.doubted
    trials = {trial.trial: trial for trial in visit.findings.trials}
    rows = []
    untyped = "A letter" if visit.paradigm.speller.enabled else "(not typed)"
    for entry in visit.stored.log:
        if isinstance(entry, entries.Answer):
            number = entry.question
            remark = _remark(trials.get(number), number in doubted)
            rows.append(_row(visit, entry, number, entry.text or untyped, remark))
        elif isinstance(entry, entries.KnownAnswer):
            question = f"Known question: answer {visit.paradigm.word(entry.expected)}"
            rows.append(_row(visit, entry, "", question, _known_remark(entry)))
        elif isinstance(entry, entries.CallSignalled) and entry.confirmed:
            rows.append(["", visit.clock(entry.sample), "The person called", "", "", "", ""])
    needed = 100 * (1 - visit.paradigm.answer.error_rate)
    text = (
        f"An answer needs a certainty of {needed:g}%, and nothing may be holding it. Undecided "
        "means that nothing could be read. It does not mean no. Times are in min:s."
    )
    return Section("Questions", text, tables=[Table(_HEADS, rows)])


def answers_in_words(visit: Visit) -> list[str]:
    """Sentences on how many questions were answered, how quickly, and what was expected."""
    given = visit.stored.entries(entries.Answer)
    answers = Counter(entry.answer for entry in given)
    kinds = visit.findings.options or ["yes", "no"]
    counts = ", ".join(f"{answers[kind]} {kind.replace('_', ' ')}" for kind in kinds)
    sentences = [f"Of {len(given)} questions: {counts} and {answers[UNDECIDED]} undecided."]
    if visit.paradigm.speller.enabled:
        text = spelled(visit.paradigm, given)
        sentences = [
            f'Written: "{text}". Of {len(given)} letters, {answers[UNDECIDED]} were undecided.'
        ]
    with_truth = [trial for trial in visit.findings.trials if trial.cue]
    if with_truth:
        sentences.append(f"{sum(trial.outcome == 'wrong' for trial in with_truth)} were wrong.")
    if seconds := [entry.seconds for entry in given if entry.seconds is not None]:
        sentences.append(f"A question typically took {median(seconds):.0f} s.")
    for forecast in visit.stored.entries(entries.ForecastGiven)[-1:]:
        sentences.append(
            f"Calibration had forecast {forecast.answered:.0%} answered, in "
            f"{forecast.seconds:.0f} s each."
        )
    return sentences


def calls_in_words(visit: Visit) -> str:
    signals = visit.stored.entries(entries.CallSignalled)
    calls = sum(entry.confirmed for entry in signals)
    return (
        f"The person called {calls} time(s). {len(signals) - calls} signal(s) were not confirmed."
    )


def known_in_words(visit: Visit) -> str:
    """How the known questions went, and which answers that puts in doubt."""
    counts = KnownCounts.of(visit.findings.known)
    sentences = [f"{counts.in_words}." if counts else "None was asked in this session."]
    for entry in visit.stored.entries(entries.KnownFailed):
        sentences.append(f"They failed at {visit.clock(entry.sample)}, and the answers stopped.")
    checks = visit.checks
    if checks.doubted:
        sentences.append(doubt_in_words(checks).strip())
    elif not (counts or checks.has_passed):
        return "None was asked, so nothing has checked the answers."
    if counts and set(checks.holds) == {Hold.SAME_ANSWERS}:
        sentences.append("The last answers were all the same, and no other was checked after them.")
    return " ".join(sentences)


def _row(
    visit: Visit,
    entry: entries.Answer | entries.KnownAnswer,
    number: object,
    question: str,
    remark: str,
) -> list[object]:
    certainty = f"{min(entry.probability, _MOST_CERTAIN):.1%}" if entry.answer != UNDECIDED else ""
    took = ""
    if entry.seconds is not None:
        took = visit.clock(round(entry.seconds * visit.stored.file.sfreq))
    answer = visit.paradigm.word(entry.answer)
    return [number, visit.clock(entry.sample), question, answer, certainty, took, remark]


def _remark(trial: ScoredTrial | None, is_doubted: bool) -> str:
    if is_doubted:
        return "In doubt: the known questions then failed"
    if trial is None:
        return ""
    if reason := trial.why_still:
        return WORDS.get(reason, reason).capitalize()
    return {"correct": "Right", "wrong": "Wrong"}.get(trial.outcome, "")


def _known_remark(entry: entries.KnownAnswer) -> str:
    if entry.held:
        return "Not counted, since the answers were held"
    if entry.answer == UNDECIDED:
        return ""
    if entry.answer == entry.expected:
        return "Right"
    return "Wrong"
