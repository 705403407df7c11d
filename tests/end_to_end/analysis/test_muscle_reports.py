"""Forearm EMG, from the amplifier to the reports and the tables."""

from dataclasses import replace

import numpy as np
import pytest

from hilbci.analysis.export.tables import write_tables
from hilbci.analysis.report.course import read_course
from hilbci.analysis.report.muscles import efforts_in
from hilbci.analysis.report.pages import write_report
from hilbci.analysis.report.parts import plotting
from hilbci.analysis.report.progress import summarise_progress, task_sections
from hilbci.analysis.report.visit import Visit
from hilbci.recording import entries
from support.sessions import simulate
from support.synthetic import SFREQ, save_with_emg


@pytest.fixture(scope="module")
def sessions(tmp_path_factory):
    out = tmp_path_factory.mktemp("muscles")
    files = [save_with_emg(out / f"{n}.edf", n_bursts=n) for n in (0, 12)]
    return [simulate(out, "calibration.trials=16", device=file, subject="P01") for file in files]


def test_a_burst_at_every_cue_is_said_and_shown_trial_by_trial(sessions):
    page, summary = write_report(sessions[1].folder)
    (words,) = [line for line in summary if line.startswith("Muscles:")]
    assert "EMG left was active in 12 of 24 trials (left in 12 of 12, right in 0 of 12)" in words
    assert "EMG right was quiet in all 24 trials." in words
    assert "Every trial" in page.read_text("utf-8")
    assert "EMG left" not in sessions[1].stored.start.decoded_channels


def test_what_the_robot_s_movement_adds_is_not_the_person_s(sessions):
    stored = sessions[0].stored
    moved = [t.moved_sample for t in stored.entries(entries.ScoredTrial) if t.moved_sample]
    assert moved

    def read(start, stop):
        rows = stored.file.read(start, stop)
        since = np.arange(start, stop)[:, None] - np.array(moved)
        rows[((since >= 0) & (since < 2 * SFREQ)).any(axis=1), 3:] *= 50
        return rows

    efforts = efforts_in(Visit(replace(stored, file=replace(stored.file, read=read))))
    assert len(efforts) == 48
    assert not any(effort.is_active for effort in efforts)


def test_a_muscle_s_return_is_followed_over_visits(sessions, tmp_path):
    course = read_course(sessions[0].folder.parent)
    visits = [replace(each, origin="") for each in course.others]
    words = " ".join(summarise_progress(visits).values())
    assert "(EMG left, cue left) went from 0% at the first visit to 100% at the last, more" in words
    with plotting():
        *_, section = task_sections(visits)
    assert section.title.startswith("Muscles")
    write_tables([replace(course, visits=visits)], tmp_path)
    head, *rows = (tmp_path / "visits.csv").read_text("utf-8").splitlines()
    assert ",emg_trials,emg_trials_active," in head
    assert ",24,0," in rows[0]
    assert ",24,12," in rows[1]
