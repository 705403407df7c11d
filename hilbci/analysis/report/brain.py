"""The sections on what the EEG itself shows."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Circle
from scipy import signal

from hilbci.analysis.report.erd import BANDS, Rhythms
from hilbci.analysis.report.parts import Section, encoded, grid, line, spoken
from hilbci.analysis.report.responses import response_sections
from hilbci.analysis.report.visit import Visit
from hilbci.core.scalp import NOSE, RIM, position
from hilbci.core.signal import Floats
from hilbci.decoding.model.model import Model
from hilbci.decoding.model.source import dot_sizes

_COLOUR_LIMIT = 80
_MIN_ELECTRODES = 5
_PROBES = 20
_MOST_HEADS_IN_A_ROW = 3
_MOST_LABELS = 20
_LABELLED_SIZE = 0.7


def brain_sections(visit: Visit, rhythms: Rhythms | None) -> Iterator[Section]:
    """Yield the sections on ERD if there are `rhythms`, and on spectra if the task needs them."""
    if visit.model and visit.source_lines:
        yield _source(visit, visit.model)
    if rhythms:
        yield _curves(rhythms)
        yield _maps(rhythms)
        names = visit.stored.file.ch_names
        placed = places(names)
        if len(placed) >= _MIN_ELECTRODES:
            yield _scalp(rhythms, placed)
    if visit.cues and visit.paradigm.has_stimuli:
        yield from response_sections(visit)
        return
    flickers = any(cue.frequency for cue in visit.cues.values())
    if flickers or not visit.is_imagery:
        spectra = _spectra_by_class(visit)
        if spectra:
            yield _spectra(visit, spectra)


def _source(visit: Visit, model: Model) -> Section:
    columns = min(len(model.source), _MOST_HEADS_IN_A_ROW)
    rows = math.ceil(len(model.source) / columns)
    figure, axes = grid(rows, columns, 3.1 * rows)
    for plot in axes.flat:
        plot.set_axis_off()
    for plot, (cue, added) in zip(axes.flat, model.source.items(), strict=False):
        plot.add_patch(Circle((0, 0), RIM, fill=False, color="grey"))
        plot.plot(*NOSE, color="grey", linewidth=1)
        for name, size in dot_sizes(added).items():
            x, y = position(name)
            plot.plot(x, y, "o", markersize=3 + 20 * size, color=line(0 if size else 5)["color"])
            if size > _LABELLED_SIZE or len(added) <= _MOST_LABELS:
                plot.annotate(
                    name,
                    (x, y),
                    (0, -10 - 10 * size),
                    textcoords="offset points",
                    ha="center",
                    fontsize=8,
                )
        for x, side in ((-RIM, "Left"), (RIM, "Right")):
            plot.text(0.95 * x, -0.9 * RIM, side, ha="center", color="grey")
        plot.set(title=f"Cue: {spoken(cue)}", aspect="equal", xlim=(-6, 6), ylim=(-5.4, 5.8))
    text = (
        "The head from above, with the nose up. The larger a dot, the more that electrode adds to "
        "the evidence in an attempt. A scalp map is rough, and locates nothing in the brain."
    )
    if model.recipe.is_focused:
        text += " This decoder uses the back of the head only to cancel what is not motor."
    if model.focus.hemisphere:
        text += f" Only the {model.focus.hemisphere} half of the head was allowed to count."
    if not visit.findings.calibrated_here:
        text += " The map is of the trials that made the model."
    return Section("Where control comes from", text, encoded(figure))


def _curves(rhythms: Rhythms) -> Section:
    figure, axes = grid(len(BANDS), len(rhythms.sites), 4.4, sharex=True, sharey=True)
    for row, (band, (low, high)) in zip(axes, BANDS.items(), strict=True):
        for column, (plot, site) in enumerate(zip(row, rhythms.sites, strict=True)):
            for index, label in enumerate(rhythms.classes):
                name = f"{spoken(label)} ({(rhythms.labels == label).sum()})"
                plot.plot(
                    rhythms.seconds,
                    rhythms.curve(band, label)[:, column],
                    label=name,
                    **line(index),
                )
            plot.axhline(0, color="grey", linewidth=0.7)
            plot.axvline(0, color="grey", linewidth=0.7)
            plot.set_title(f"{site}, {low:g} to {high:g} Hz")
        row[0].set_ylabel("ERD (%)")
    figure.supxlabel("Seconds after the cue", fontsize=9.5)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    text = (
        f"Power against the {rhythms.reference:.2g} s before the cue, with the number of trials. "
        "Imagining a hand "
        "should take it below zero on the opposite side: C3 for the right, C4 for the left."
    )
    return Section("Brain rhythms (ERD)", text, encoded(figure))


def _maps(rhythms: Rhythms) -> Section:
    classes = rhythms.classes
    shown = rhythms.map_hz >= 4
    figure, axes = grid(
        len(classes), len(rhythms.sites), 0.6 + 1.6 * len(classes), sharex=True, sharey=True
    )
    for row, label in zip(axes, classes, strict=True):
        for plot, site, values in zip(
            row, rhythms.sites, rhythms.map(label)[shown].swapaxes(0, 1), strict=True
        ):
            image = plot.pcolormesh(
                rhythms.map_seconds,
                rhythms.map_hz[shown],
                values,
                cmap="RdBu_r",
                vmin=-_COLOUR_LIMIT,
                vmax=_COLOUR_LIMIT,
            )
            plot.axvline(0, color="black", linewidth=0.7)
            plot.set_title(f"{spoken(label)}, {site}")
        row[0].set_ylabel("Hz")
    figure.supxlabel("Seconds after the cue", fontsize=9.5)
    figure.colorbar(image, ax=axes, label="ERD (%)", aspect=30)
    return Section(
        "Time and frequency",
        "The same at every frequency. Blue is less power than before the cue.",
        encoded(figure),
    )


def _scalp(rhythms: Rhythms, placed: dict[int, Floats]) -> Section:
    height = 2.9 if len(rhythms.classes) < 4 else 2.1
    figure, (axes,) = grid(1, len(rhythms.classes), height)
    for plot, label in zip(axes, rhythms.classes, strict=True):
        values = rhythms.erd(label).mean(axis=0)[list(placed)]
        image = draw_scalp(
            plot, np.nan_to_num(values), np.array(list(placed.values())), _COLOUR_LIMIT
        )
        plot.set_title(spoken(label))
    figure.colorbar(image, ax=axes, label="ERD (%)")
    text = (
        "The change from 8 to 30 Hz, seen from above with the nose up. Imagery of a hand gives a "
        "blue patch on the opposite side."
    )
    return Section("Scalp patterns", text, encoded(figure))


def _spectra_by_class(visit: Visit) -> dict[str, tuple[Floats, Floats]]:
    file = visit.stored.file
    size = round(2 * file.sfreq)
    spans = []
    for trial in visit.trials:
        for epoch in trial.epochs:
            if epoch.task == "cue":
                spans.append((epoch.label, epoch.start, epoch.stop))
    if not visit.cues:
        starts = np.linspace(0, max(0, file.n_samples - 2 * size), _PROBES).astype(int).tolist()
        spans = [("all channels", start, start + 2 * size) for start in starts]
    names = visit.stored.start.decoded_channels or file.ch_names
    columns = [file.all_names.index(name) for name in names]
    found: dict[str, list[Floats]] = {}
    for label, start, stop in spans:
        if min(stop, file.n_samples) - start >= size > 8:
            values = file.read(start, min(stop, file.n_samples))[:, columns].astype(np.float64)
            if np.isfinite(values).all():
                hz, density = signal.welch(values, file.sfreq, nperseg=size, nfft=4 * size, axis=0)
                found.setdefault(label, []).append(density.mean(axis=1))
    return {
        label: (np.asarray(hz, np.float64), np.median(found[label], axis=0))
        for label in sorted(found)
    }


def _spectra(visit: Visit, spectra: dict[str, tuple[Floats, Floats]]) -> Section:
    figure, ((axes,),) = grid(1, 1, 3.1)
    rates = {label: cue.frequency for label, cue in visit.cues.items() if cue.frequency}
    top_hz = 45 if visit.cues else 70
    for index, (label, (hz, density)) in enumerate(spectra.items()):
        shown = (hz >= 3) & (hz <= top_hz)
        name = spoken(label)
        if label in rates:
            name += f", {rates[label]:g} Hz"
        axes.plot(hz[shown], 10 * np.log10(density[shown] + 1e-12), label=name, **line(index))
        if label in rates:
            axes.axvline(rates[label], color=line(index)["color"], linewidth=0.5)
    axes.set(xlabel="Hz", ylabel="Power (dB re 1 µV²/Hz)")
    figure.legend(loc="outside right center")
    if not visit.cues:
        text = "The mean over the channels."
    elif rates:
        text = "Each target should raise a peak at its own rate."
    else:
        text = "Closed eyes should raise a peak near 10 Hz."
    return Section("Spectra", text, encoded(figure))


def places(names: Sequence[str]) -> dict[int, Floats]:
    """Map the index of each channel with a 10-10 name to its (x, y) on a head of radius 1."""
    found: dict[tuple[float, float], int] = {}
    for index, name in enumerate(names):
        try:
            found.setdefault(position(name), index)
        except ValueError:
            continue
    spots = np.array(list(found)).reshape(-1, 2) / RIM
    # Electrodes in one line span no surface.
    flat = len(spots) < 3 or np.linalg.matrix_rank(spots - spots[0]) < 2
    return {} if flat else dict(zip(found.values(), spots, strict=True))


def draw_scalp(axes: Any, values: Floats, spots: Floats, limit: float) -> Any:
    """Draw one value for each of the `spots`, coloured up to +-`limit`, and return the image."""
    from mne.viz import plot_topomap

    return plot_topomap(
        values,
        spots,
        axes=axes,
        sphere=1.0,
        cmap="RdBu_r",
        vlim=(-limit, limit),
        contours=0,
        show=False,
    )[0]
