"""A session's trials and decisions as pandas tables."""

from pathlib import Path

import pandas as pd

from hilbci.api.arguments import File
from hilbci.recording import entries
from hilbci.recording.folder import TRIAL_COLUMNS
from hilbci.recording.stored import read_session

_DECISION_COLUMNS = ["sample", "time", "quality", "label"]


def read_trials(session: File) -> pd.DataFrame:
    """A session's trials, one to a row, with the columns of its `trials.csv`.

    They are read from the recording itself, also after a crash.

    Raises:
        HilbciError: If this is no session.
    """
    trials = read_session(Path(session).expanduser()).entries(entries.ScoredTrial)
    return pd.DataFrame(map(vars, trials), columns=list(TRIAL_COLUMNS)).astype(TRIAL_COLUMNS)


def read_decisions(session: File) -> pd.DataFrame:
    """A session's decisions, one for every 40 ms from its first model on.

    The columns are `sample` (where the window ends), `time` (the same in seconds), `quality` and
    `label` as in a `Decision`, and a probability for each class, such as `p_left`.

    Raises:
        HilbciError: If this is no session.
    """
    stored = read_session(Path(session).expanduser())
    rows = []
    for decision in stored.decisions():
        row = {
            "sample": decision.sample,
            "time": decision.sample / stored.file.sfreq,
            "quality": decision.quality.name.lower(),
            "label": decision.label,
        }
        rows.append(row | {f"p_{label}": p for label, p in decision.probabilities.items()})
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=_DECISION_COLUMNS)
