"""The averaged responses to a session's stimuli."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal

from hilbci.analysis.report.parts import Section, encoded, grid, line, spoken
from hilbci.analysis.report.visit import Visit
from hilbci.core.channels import find_channels
from hilbci.core.events import TARGET
from hilbci.core.signal import Floats
from hilbci.recording import entries

_SPAN_SECONDS = (-0.2, 0.8)
_LOW_PASS_HZ = 20.0
_USUAL_SITES = ("Cz", "Pz", "PO8")
_LOUDEST = 3.0  # times the usual size


def response_sections(visit: Visit) -> Iterator[Section]:
    stimuli = visit.stored.entries(entries.StimulusGiven)
    file = visit.stored.file
    columns, missing = find_channels(_USUAL_SITES, file.ch_names)
    if missing:
        columns = find_channels(visit.stored.start.decoded_channels[:4], file.ch_names)[0]
    cues = sorted({each.cue for each in stimuli if each.cue}, key=lambda cue: (cue != TARGET, cue))
    by_cue = {
        cue: _responses(visit, [e.sample for e in stimuli if e.cue == cue], columns) for cue in cues
    }
    by_cue = {cue: own for cue, own in by_cue.items() if len(own)}
    if not by_cue:
        return
    figure, (axes,) = grid(1, len(columns), 2.8, sharey=True)
    for index, (cue, own) in enumerate(by_cue.items()):
        seconds = _SPAN_SECONDS[0] + np.arange(own.shape[1]) / file.sfreq
        errors = own.std(axis=0) / np.sqrt(len(own))
        for plot, mean, error in zip(axes, own.mean(axis=0).T, errors.T, strict=True):
            plot.plot(seconds, mean, label=f"{spoken(cue)} ({len(own)})", **line(index))
            colour = line(index)["color"]
            plot.fill_between(seconds, mean - error, mean + error, color=colour, alpha=0.2, lw=0)
    for plot, column in zip(axes, columns, strict=True):
        plot.axvline(0, color="grey", linewidth=0.7)
        plot.set(title=file.ch_names[column], xlabel="Seconds after the stimulus")
    axes[0].set_ylabel("µV")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    late = 1000 * np.array([each.late for each in stimuli])
    text = (
        "The mean response to each kind of stimulus, with its standard error. A person who attends "
        "has a larger one to the target, most often between 0.2 and 0.5 s. The stimuli came "
        f"{np.median(late):.0f} ms after they were due, and {late.max():.0f} ms at most. Each is "
        "marked where it came."
    )
    yield Section("Responses", text, encoded(figure))


def _responses(visit: Visit, onsets: Sequence[int], columns: Sequence[int]) -> Floats:
    """Stimuli x samples x channels, from the level before each. Loud ones are left out."""
    file = visit.stored.file
    before, after = (round(seconds * file.sfreq) for seconds in _SPAN_SECONDS)
    breaks = [0, *file.breaks(), file.n_samples]
    whole = [at for at in onsets if not any(at + before < gap < at + after for gap in breaks)]
    pieces = [
        file.read(at + before, at + after)[:, list(columns)] for at in whole if at < file.n_samples
    ]
    pieces = [
        piece for piece in pieces if len(piece) == after - before and np.isfinite(piece).all()
    ]
    if not pieces:
        return np.empty((0, 0, 0))
    low_pass = signal.butter(4, _LOW_PASS_HZ, fs=file.sfreq, output="sos")
    waves = signal.sosfiltfilt(low_pass, np.array(pieces, float), axis=1, padtype="even")
    waves -= waves[:, :-before].mean(axis=1, keepdims=True)
    sizes = np.abs(waves).max(axis=(1, 2))
    return np.asarray(waves[sizes <= _LOUDEST * np.median(sizes)])
