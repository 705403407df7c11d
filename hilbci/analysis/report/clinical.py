"""The parts of a subject's report that come from the patient's file."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta

from hilbci.analysis.report.parts import Section, Table, encoded, grid, line
from hilbci.patients.file import ClinicalScore, Patient
from hilbci.patients.kinds import change_in_words, stored_in_words
from hilbci.patients.scales import LARGEST_SCORE

_MOST_PLOTS = 3
_MOST_TICKS = 3


def summarise_patient(patient: Patient) -> dict[str, str]:
    """Opening sentences by topic. A topic of which nothing is known is left out."""
    summary = {}
    if patient.scores:
        sentences = [_scores_in_words(own) for own in _by_scale(patient).values()]
        summary["Clinical scores"] = "\n".join(sentences)
    if patient.side:
        summary["Side"] = f"The {patient.side} side is affected."
    if words := patient.prescription.in_words:
        summary["Prescribed"] = f"{words}."
    if patient.limits:
        words = "; ".join(stored_in_words(patient.limits))
        summary["Limits now"] = f"{words[0].upper()}{words[1:]}."
    return summary


def score_sections(patient: Patient) -> Iterator[Section]:
    if not patient.scores:
        return
    rows = [(each.date, each.scale, each.grade) for each in _in_order(patient.scores)]
    scales = {
        scale: own
        for scale, own in _by_scale(patient).items()
        if len(own) > 1 and all(abs(each.value) <= LARGEST_SCORE for each in own)
    }
    picture = _plot(dict(list(scales.items())[:_MOST_PLOTS])) if scales else ""
    text = "These are as they were entered. They do not show what caused a change."
    yield Section("Clinical scores", text, picture, [Table(("Date", "Scale", "Score"), rows)])


def limit_sections(patient: Patient) -> Iterator[Section]:
    rows = []
    for change in patient.changes:
        words = change_in_words(change.limit, change.before, change.after)
        rows.append((change.date, f"{words[0].upper()}{words[1:]}."))
    if rows:
        yield Section("Changes to the limits", tables=[Table(("Date", "Change"), rows)])


def _in_order(scores: Sequence[ClinicalScore]) -> list[ClinicalScore]:
    return sorted(scores, key=lambda score: score.date)


def _by_scale(patient: Patient) -> dict[str, list[ClinicalScore]]:
    scales: dict[str, list[ClinicalScore]] = {}
    for score in _in_order(patient.scores):
        scales.setdefault(score.scale, []).append(score)
    return scales


def _scores_in_words(scores: Sequence[ClinicalScore]) -> str:
    first = scores[0]
    last = scores[-1]
    if len(scores) == 1:
        return f"{first.scale} was {first.grade} on {first.date}."
    return f"{first.scale} went from {first.grade} on {first.date} to {last.grade} on {last.date}."


def _plot(scales: Mapping[str, Sequence[ClinicalScore]]) -> str:
    figure, (axes,) = grid(1, len(scales), 2.3)
    for plot, (scale, scores) in zip(axes, scales.items(), strict=True):
        dates = [score.date for score in scores]
        values = [score.value for score in scores]
        plot.plot(dates, values, marker="o", clip_on=False, **line(0))
        days = (dates[-1] - dates[0]).days
        steps = [round(days * step / (_MOST_TICKS - 1)) for step in range(_MOST_TICKS)]
        ticks = [dates[0] + timedelta(step) for step in sorted(set(steps))]
        plot.set_xticks(ticks, [str(tick) for tick in ticks])
        plot.set(title=scale, ylabel="Score", ylim=(min(0, *values), 1.15 * max(1, *values)))
    return encoded(figure)
