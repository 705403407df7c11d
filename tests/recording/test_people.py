"""Whose a recording is."""

import pytest

from hilbci.recording.people import person_of, same_person, subject_of
from hilbci.recording.recording import Outline


@pytest.mark.parametrize(
    ("path", "said", "person", "subject"),
    [
        ("bids/sub-01/ses-2/eeg/a.edf", "", "sub-01", "sub-01"),
        ("flat/sub-A7_task-mi_eeg.edf", "", "sub-A7", "sub-A7"),
        ("study/S001/eeg/a.edf", "", "S001", "S001"),
        ("ssvep/subject03/session1_raw.fif", "", "subject03", "subject03"),
        ("Downloads/a.edf", "", "Downloads", ""),
        ("day2/a.edf", "", "day2", ""),
        ("backup/old/session.xdf", "P01", "P01", "P01"),
        ("recordings/P05/visit/session.xdf", "anonymous", "P05", ""),
    ],
)
def test_whose_a_recording_is(path, said, person, subject):
    outline = Outline(path, 250, ("C3",), subject=said)
    assert (person_of(outline), subject_of(outline)) == (person, subject)


def test_a_pseudonym_survives_an_export_to_bids():
    assert (same_person("P_01", "sub-P01"), same_person("P01", "P011")) == (True, False)
