"""An evaluation's progress and results, in words."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from hilbci.analysis.evaluate.conditions import Study
from hilbci.analysis.evaluate.metrics import Metrics
from hilbci.cli.output import note, table

_SPLITS = {
    "file": "each file tested in turn",
    "kfold": "in folds of whole trials",
    "subject": "each person tested in turn, unseen",
    "test": "on the test files",
    "none": "with no training",
}
_LOG_LINES = 10
_ALL_PAIRS_UP_TO = 6
_SIGNIFICANCE = 0.05


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a function of the folds done and their total, which shows how far the work is.

    A terminal gets a bar, and a log file about ten lines.
    """
    console = Console(file=sys.stderr)

    def log(done: int, total: int) -> None:
        if done and done * _LOG_LINES // total > (done - 1) * _LOG_LINES // total:
            note(f"Evaluated {done} of {total} folds.")

    if not console.is_terminal:
        yield log
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task("Evaluating", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def study_lines(study: Study, split: str) -> list[str]:
    """The scores as a table, then the details of one condition or the tests between several."""
    first = next(iter(study.results.values()))
    guessing = f"Guessing can reach {first.chance_limit:.1%}."
    if _is_of_stimuli(first):
        guessing = "Targets are rare, so go by the AUC, for which chance is 0.5."
    lines = [f"{first.trials} trials, {_SPLITS[split]}. {guessing}"]
    third = "AUC" if _is_of_stimuli(first) else "best kappa"
    header = ("", f"accuracy  kappa  {third:>10}  bits/min  undecided")
    lines += table([header, *((key.name, _row(metrics)) for key, metrics in study.results.items())])
    if len(study.results) == 1:
        return lines + _details(first)
    for anova in study.anova:
        f = f"F({anova.df[0]}, {anova.df[1]}) = {anova.f:.2f}, " if anova.f is not None else ""
        lines.append(f"Effect of {anova.factor}, over {anova.unit}: {f}p = {anova.p:.3g}")
    shown = list(study.comparisons)
    which = "Pairs"
    if len(study.comparisons) > _ALL_PAIRS_UP_TO:
        shown = [pair for pair in study.comparisons if pair.p_bonferroni < _SIGNIFICANCE]
        which = f"{len(shown)} of {len(study.comparisons)} pairs differ"
    lines.append(f"{which} ({study.comparisons[0].test}, Bonferroni-corrected):")
    rows = []
    for pair in shown:
        difference = f"{100 * pair.difference:+5.1f} points, p = {pair.p_bonferroni:.3g}"
        rows.append((f"{pair.first} against {pair.second}", difference))
    return lines + table(rows)


def _is_of_stimuli(metrics: Metrics) -> bool:
    return metrics.max_kappa is None


def _row(metrics: Metrics) -> str:
    # Targets are rare, so naming none of them would give a high accuracy.
    is_good = metrics.accuracy > metrics.chance_limit or _is_of_stimuli(metrics)
    chance = "" if is_good else "  no better than chance"
    best = (metrics.auc or 0.0) if _is_of_stimuli(metrics) else metrics.max_kappa
    rate = f"{metrics.bits_per_minute:.1f}" if metrics.bits_per_minute is not None else ""
    return (
        f"{metrics.accuracy:8.1%}  {metrics.kappa:5.2f}  {best:10.2f}  {rate:>8}  "
        f"{metrics.undecided:9}{chance}"
    )


def _details(metrics: Metrics) -> list[str]:
    rows = []
    for truth, counts in metrics.confusion.items():
        decoded = ", ".join(f"{guess} {count}" for guess, count in counts.items())
        rows.append((truth, decoded))
    lines = ["Each cue, and what was decoded:", *table(rows)]
    if len(metrics.subjects) > 1:
        lines += [
            "Each person:",
            *table((n, f"{share:.1%}") for n, share in metrics.subjects.items()),
        ]
    return lines
