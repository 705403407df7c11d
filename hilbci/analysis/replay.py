"""Decodes a recorded session again, and compares with what was decided at the time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from hilbci.core.decision import Decision
from hilbci.core.errors import HilbciError
from hilbci.core.events import Epoch
from hilbci.decoding.decoder import decode_file
from hilbci.decoding.model import Model
from hilbci.decoding.model_file import load_model
from hilbci.decoding.scores import epoch_evidence, most_likely, rivals, share
from hilbci.recording.stored import StoredSession, read_session

# Other processors and library versions round differently.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Replay:
    """The fields are the JSON keys of `hilbci replay`."""

    decisions: int
    mismatches: int
    accuracy: float | None
    warnings: Sequence[str]


def replay(path: Path, other_model: Path | None) -> Replay:
    session = read_session(path)
    recording, used = session.file, session.entries("model")
    if not used and not other_model:
        note = "The session ended before it had a model, so it made no decisions."
        return Replay(0, 0, None, [*recording.warnings, note])
    # Each model decoded from its first sample until the next one took over.
    starts = [entry["first_sample"] for entry in (used[:1] if other_model else used)] or [0]
    decisions: list[Decision] = []
    for index, span in enumerate(pairwise([*starts, recording.n_samples])):
        model = load_model(other_model or session.folder / Path(used[index]["file"]).name)
        decisions += decode_file(
            model, recording, *span, not other_model and used[index]["continued"]
        )
    now, then = ({d.sample: d for d in made} for made in (decisions, session.decisions))
    same = _same_class if other_model else _same_values
    mismatches = sum(
        sample not in now or sample not in then or not same(now[sample], then[sample])
        for sample in now.keys() | then.keys()
    )
    accuracy = _accuracy(session, decisions, model)
    return Replay(len(decisions), mismatches if used else 0, accuracy, recording.warnings)


def _same_class(a: Decision, b: Decision) -> bool:
    return a.label == b.label


def _same_values(a: Decision, b: Decision) -> bool:
    return (
        a.quality == b.quality
        and a.probabilities.keys() == b.probabilities.keys()
        and all(
            abs(p - b.probabilities[label]) <= _TOLERANCE for label, p in a.probabilities.items()
        )
    )


def _accuracy(session: StoredSession, decisions: Sequence[Decision], model: Model) -> float | None:
    if not (cues := session.entries("start")[0]["cues"]):
        return None
    classes = rivals(cues)
    if missing := [label for label in classes if label not in model.classes]:
        raise HilbciError(f"The model does not know {', '.join(missing)}. Use one that does.")
    evidence = [
        (e, epoch_evidence(decisions, e, model.window)) for e in _cued_feedback_epochs(session)
    ]
    return share([most_likely(found, classes) == epoch.label for epoch, found in evidence])


def _cued_feedback_epochs(session: StoredSession) -> list[Epoch]:
    return [
        Epoch(epoch["label"], epoch["start"], epoch["stop"])
        for trial in session.entries("trial")
        if trial["stage"] == "feedback" and trial["outcome"] != "void" and trial["cue"]
        for epoch in trial["epochs"]
        if epoch["task"] == "cue"
    ]
