"""The two rates that matter: attempts that moved the robot, and rests that would have."""

import numpy as np

from hilbci.analysis.report.parts import Section, encoded, grid, line
from hilbci.analysis.report.visit import Visit
from hilbci.recording import entries
from hilbci.session.counts import MovementCounts, in_words

_BAR_WIDTH = 0.27
_FEWEST_PLACES = 3  # keeps one or two runs from filling the whole width
_MOST_LABELLED_RUNS = 8
_HATCHES = ("", "//", "..")


def two_rates(visit: Visit) -> dict[str, str]:
    """The sentences that open the report, for a session in which attempts and rests were judged."""
    return {"Attempts": _attempts(visit), "Rests": _rests(visit)}


def rates_section(visit: Visit) -> Section:
    """The same rates for each run."""
    runs = sorted({trial.run for trial in visit.findings.trials})
    counts = [_counts_in(visit, run) for run in runs]
    series = {
        "attempts that moved": [(each.attempts_moved, each.attempts) for each in counts],
        "rests that would have": [(each.rests_would_move, each.rests) for each in counts],
    }
    if visit.movement.watched:
        watched = [(each.watched_would_move, each.watched) for each in counts]
        series["just-watch trials that would have"] = watched
    figure, ((axes,),) = grid(1, 1, 2.8)
    places = np.arange(len(runs))
    for index, (label, pairs) in enumerate(series.items()):
        bars = axes.bar(
            places + _BAR_WIDTH * (index - (len(series) - 1) / 2),
            [100 * count / max(total, 1) for count, total in pairs],
            _BAR_WIDTH,
            label=label,
            color=line(index)["color"],
            hatch=_HATCHES[index],
            edgecolor="white",
        )
        if len(runs) <= _MOST_LABELLED_RUNS:
            labels = [f"{count}/{total}" for count, total in pairs]
            axes.bar_label(bars, labels, padding=2, fontsize=8)
    margin = 0.6 + max(_FEWEST_PLACES - len(runs), 0) / 2
    axes.set(ylim=(0, 112), yticks=range(0, 101, 25), ylabel="Share (%)", xlabel="Run")
    axes.set_xlim(-margin, len(runs) - 1 + margin)
    step = 1 + len(runs) // 25
    axes.set_xticks(places[::step], [str(run) for run in runs[::step]])
    figure.legend(loc="outside upper center", ncols=3)
    text = (
        "The robot moves only during an attempt. The other periods are judged in the same way, to "
        "show how often it would move unasked."
    )
    if visit.only_stimulates:
        text += " Here the robot is a stimulator, and to move means that it was on."
    return Section("Movement by run", " ".join([text, *_learning(visit)]), encoded(figure))


def _counts_in(visit: Visit, run: int) -> MovementCounts:
    trials = [trial for trial in visit.findings.trials if trial.run == run]
    watch_trials = [trial for trial in visit.watch_trials if trial.run == run]
    return MovementCounts.of(trials, watch_trials, visit.stored.file.sfreq)


def _attempts(visit: Visit) -> str:
    counts = visit.movement
    effect = "started the stimulation" if visit.only_stimulates else "moved the robot"
    sentence = f"{in_words(counts.attempts_moved, counts.attempts)} {effect}"
    if counts.seconds_to_move is not None:
        sentence += f", typically {counts.seconds_to_move:.1f} s after the cue"
    sentences = [f"{sentence}."]
    in_vain = sum(bool(t.would_move) and not t.commands for t in visit.findings.trials)
    if in_vain:
        sentences.append(f"{in_vain} more had enough evidence, and moved nothing.")
    for entry in visit.stored.entries(entries.Released):
        sentences.append(f"The robot was held until {visit.clock(entry.sample)} (min:s).")
    return " ".join(sentences)


def _rests(visit: Visit) -> str:
    counts = visit.movement
    sentence = f"{in_words(counts.rests_would_move, counts.rests)} had enough evidence to move it"
    if counts.watched:
        watched = in_words(counts.watched_would_move, counts.watched)
        sentence += f". Of the just-watch trials, {watched} had"
    rates = [visit.paradigm.safety.false_movement_rate or 0.0]
    rates += [entry.rate for entry in visit.stored.entries(entries.RateChosen)]
    aim = f"The false-movement rate was set to {100 * rates[0]:g}%"
    if len(rates) > 1:
        aim += f", and last changed to {100 * rates[-1]:g}%"
    return f"{sentence}. {aim}."


def _learning(visit: Visit) -> list[str]:
    tries = [entry for entry in visit.stored.entries(entries.Refitted) if entry.after is not None]
    if not tries:
        return []
    kept = sum(entry.kept for entry in tries)
    return [f"Training again at a break gave a better model in {kept} of {len(tries)} tries."]
