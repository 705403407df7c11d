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
    """Add the guard's baseline and confounds to a model, as a session would have.

    `sources` are the files that trained the model, each with its trials.
    """
    first = sources[0][0]
    shared = []
    for name in measurable(first.ch_names, first.all_names):
        missing = (find_channels([name], file.all_names)[1] for file, _ in sources)
        if not any(missing):
            shared.append(name)
    measured = watched_channels(model.electrodes, shared)
    periods = []
    for file, trials in sources:
        columns, _ = find_channels(measured, file.all_names)
        periods += periods_in_file(file, trials, columns)
    return guarded(model, periods, measured)
