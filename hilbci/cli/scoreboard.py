"""An evaluation's progress and results, in words."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

from hilbci.analysis.metrics import Metrics
from hilbci.analysis.study import Study
from hilbci.cli.output import note, table

_SPLITS = {
    "file": "each file tested in turn",
    "kfold": "in folds of whole trials",
    "subject": "each person tested in turn, unseen",
    "test": "on the test files",
}
_LOG_LINES = 10
_ALL_PAIRS_UP_TO = 6
_SIGNIFICANCE = 0.05


@contextmanager
def progress() -> Iterator[Callable[[int, int], None]]:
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
    first = next(iter(study.results.values()))
    lines = [
        f"{first.trials} trials, {_SPLITS[split]}. Guessing can reach {first.chance_limit:.1%}."
    ]
    header = ("", "accuracy  kappa  best kappa  bits/min  undecided")
    lines += table([header, *((key.name, _row(metrics)) for key, metrics in study.results.items())])
    if len(study.results) == 1:
        return lines + _details(first)
    for anova in study.anova:
        f = "" if anova.f is None else f"F({anova.df[0]}, {anova.df[1]}) = {anova.f:.2f}, "
        lines.append(f"Effect of {anova.factor}, over {anova.unit}: {f}p = {anova.p:.3g}")
    few = len(study.comparisons) <= _ALL_PAIRS_UP_TO
    shown = [c for c in study.comparisons if few or c.p_bonferroni < _SIGNIFICANCE]
    which = "Pairs" if few else f"{len(shown)} of {len(study.comparisons)} pairs differ"
    lines.append(f"{which} ({study.comparisons[0].test}, Bonferroni-corrected):")
    return lines + table(
        (
            f"{c.first} against {c.second}",
            f"{100 * c.difference:+5.1f} points, p = {c.p_bonferroni:.3g}",
        )
        for c in shown
    )


def _row(metrics: Metrics) -> str:
    chance = "" if metrics.accuracy > metrics.chance_limit else "  no better than chance"
    rate = "" if metrics.bits_per_minute is None else f"{metrics.bits_per_minute:.1f}"
    return (
        f"{metrics.accuracy:8.1%}  {metrics.kappa:5.2f}  {metrics.max_kappa:10.2f}  {rate:>8}  "
        f"{metrics.undecided:9}{chance}"
    )


def _details(metrics: Metrics) -> list[str]:
    rows = [
        (truth, ", ".join(f"{guess} {count}" for guess, count in row.items()))
        for truth, row in metrics.confusion.items()
    ]
    lines = ["Each cue, and what was decoded:", *table(rows)]
    if len(metrics.subjects) > 1:
        lines += [
            "Each person:",
            *table((n, f"{share:.1%}") for n, share in metrics.subjects.items()),
        ]
    return lines
