"""Training and evaluating from Python."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from hilbci.analysis.evaluate.choices import Choices
from hilbci.analysis.evaluate.from_files import Comparing, evaluate_files, train_from_files
from hilbci.api.arguments import File, event_map, names, optional_path, paths, rates
from hilbci.api.models import Model
from hilbci.core.decision import DecoderChoice
from hilbci.recording.readers import hints_from


@dataclass(frozen=True)
class Evaluation:
    """How a decoder did on trials that it never saw.

    Attributes:
        accuracy: The share of test trials that were right.
        kappa: Cohen's kappa, which is 0 for guessing and 1 for no mistake.
        trials: How many were tested.
        chance_limit: The accuracy that guessing exceeds once in a hundred times.
        details: Every key that `hilbci evaluate --json` has.
    """

    accuracy: float
    kappa: float
    trials: int
    chance_limit: float
    details: Mapping[str, Any]


def train(
    files: File | Iterable[File],
    *,
    decoder: DecoderChoice = "auto",
    events: Mapping[str, str] | None = None,
    channels: Sequence[str] = (),
    window: tuple[float, float] = (0.5, 3.5),
    length: float | None = None,
    band: tuple[float, float] | None = None,
    frequencies: Mapping[str, float] | None = None,
    clean: Sequence[str] = (),
    prior: File | None = None,
    sfreq: float | None = None,
    unit: str = "",
    eeg_channels: Sequence[str] = (),
    event_channel: str = "",
) -> Model:
    """Fit a decoder to recordings, and cross-validate it, as `hilbci train` does.

    Args:
        files: Recordings, sessions' folders, or a subject's folder.
        decoder: A decoder's name, or a function that returns a scikit-learn classifier.
        events: Which events are which class, as in {"T1": "left"}. A session knows its own.
        channels: The electrodes to decode. By default, all.
        window: A trial's start and end, in seconds after its cue.
        length: The seconds behind each decision. By default, the whole window.
        band: The lowest and the highest frequency to use, in Hz.
        frequencies: For SSVEP, each class's flicker rate in Hz.
        clean: Steps that clean the signal, such as "notch50" or "eog".
        prior: A model of other people, to start from.
        sfreq: The sampling rate, where a file lacks it.
        unit: What a file's values really are in, such as "mV".
        eeg_channels: Which of a file's channels are EEG, if not those that are found.
        event_channel: The one channel or marker stream that holds the events.

    Raises:
        HilbciError: If a file cannot be read, or has too few trials.
    """
    choices = Choices(
        events=event_map(events),
        channels=names(channels),
        window=window,
        length=length,
        frequencies=rates(frequencies),
        clean=names(clean),
        prior=optional_path(prior),
        hints=hints_from(sfreq, unit, "", eeg_channels, event_channel),
    )
    return Model(*train_from_files(paths(files), choices, decoder, band, subject=""))


def evaluate(
    files: File | Iterable[File],
    *,
    test: File | Iterable[File] = (),
    split: Literal["file", "kfold", "subject"] | None = None,
    decoder: DecoderChoice = "auto",
    events: Mapping[str, str] | None = None,
    channels: Sequence[str] = (),
    window: tuple[float, float] = (0.5, 3.5),
    length: float | None = None,
    band: tuple[float, float] | None = None,
    frequencies: Mapping[str, float] | None = None,
    clean: Sequence[str] = (),
    prior: File | None = None,
    sfreq: float | None = None,
    unit: str = "",
    eeg_channels: Sequence[str] = (),
    event_channel: str = "",
    jobs: int = 1,
) -> Evaluation:
    """Score a decoder on trials that it never saw, as `hilbci evaluate` does.

    The arguments that are not listed here are those of `train`.

    Args:
        files: Recordings, sessions' folders, or a subject's folder.
        test: Files to test on, after training on `files`.
        split: Without `test`, what is held out in turn. By default a file, if each person has
            several, and otherwise an eighth of the trials.
        jobs: How many processes to use.

    Raises:
        HilbciError: If a file cannot be read, or a test trial could reach the training.
    """
    choices = Choices(
        events=event_map(events),
        channels=names(channels),
        window=window,
        length=length,
        frequencies=rates(frequencies),
        clean=names(clean),
        prior=optional_path(prior),
        hints=hints_from(sfreq, unit, "", eeg_channels, event_channel),
    )
    bands = [band] if band else []
    comparing = Comparing(decoders=[decoder], bands=bands, split=split, test=paths(test), jobs=jobs)
    found = evaluate_files(paths(files), choices, comparing)
    (metrics,) = found.study.results.values()
    return Evaluation(
        metrics.accuracy, metrics.kappa, metrics.trials, metrics.chance_limit, found.as_json()
    )
