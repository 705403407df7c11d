"""The guard's findings for a model that is trained from files."""

from collections.abc import Sequence

from hilbci.core.channels import find_channels
from hilbci.decoding.examples import Trial
from hilbci.decoding.guard.baseline import measurable, watched_channels
from hilbci.decoding.guard.periods import periods_in_file
from hilbci.decoding.model import Model
from hilbci.decoding.training import guarded
from hilbci.recording.recording import RecordingFile


def guarded_by_files(
    model: Model, sources: Sequence[tuple[RecordingFile, Sequence[Trial]]]
) -> Model:
    """`sources` are the files that trained the model, each with its trials."""
    first = sources[0][0]
    shared = [
        name
        for name in measurable(first.ch_names, first.all_names)
        if not any(find_channels([name], file.all_names)[1] for file, _ in sources)
    ]
    measured = watched_channels(model.electrodes, shared)
    periods = []
    for file, trials in sources:
        periods += periods_in_file(file, trials, find_channels(measured, file.all_names)[0])
    return guarded(model, periods, measured)
