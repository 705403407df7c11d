"""Who is released and when, what the others get, and what is learnt on the way."""

import numpy as np
import pytest

from hilbci.core.scene import Action
from hilbci.decoding.fit.refitting import Refitter
from hilbci.decoding.model.file import load_model
from hilbci.devices.simulation.person import Person
from hilbci.recording.recording import pick
from support.sessions import NO_WAITS, Therapist, bystander, heading, simulate, stored_entries

pytestmark = pytest.mark.usefixtures("no_pictures")

SMALL = ("device.channels=F3,Fz,F4,C3,Cz,C4,P3,Pz,P4", "device.sfreq=125", *NO_WAITS)
NO_BREAKS = "runs.break_duration=1"
SHORT_RUNS = ("runs.trials=10", NO_BREAKS)


@pytest.fixture
def imagines(monkeypatch):
    """Until `start` is called, the simulated person sees the cues and attempts nothing."""
    see = Person.see
    started = []

    def see_and_perhaps_attempt(person, attempt, *arguments, **options):
        see(person, attempt if started else "", *arguments, **options)

    monkeypatch.setattr(Person, "see", see_and_perhaps_attempt)
    return lambda: started.append(True)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    out = tmp_path_factory.mktemp("learnt")
    return simulate(out, *SMALL, *SHORT_RUNS, "device.skill=0.7", "feedback.trials=30")


def test_calibration_ends_at_the_first_look_that_shows_control(tmp_path):
    skilled = simulate(tmp_path, *SMALL, *SHORT_RUNS, "device.skill=1", "feedback.trials=0")
    assert (skilled.outcome.trials, skilled.outcome.watch_trials) == (10, 5)
    # This weaker person fails the first look, at 10 trials, and passes the second.
    weaker = simulate(tmp_path, *SMALL, *SHORT_RUNS, "device.skill=0.55", "feedback.trials=0")
    assert weaker.told.count("Control is not shown yet, so calibration goes on.") == 1
    assert (weaker.outcome.trials, weaker.outcome.watch_trials) == (20, 10)
    proof = load_model(weaker.folder / "model.json").proof
    assert (proof.shown, proof.against) == (True, "watching")


def test_just_watch_trials_move_nothing_and_are_counted_apart(learnt):
    movement = learnt.outcome.movement
    assert (movement.attempts, movement.watched, movement.rests) == (30, 6, 36)
    assert movement.attempts_moved >= 24
    assert movement.rests_would_move + movement.watched_would_move <= 5
    commands = [entry["sample"] for entry in stored_entries(learnt.stored, "command")]
    for trial in stored_entries(learnt.stored, "watch_trial"):
        end = trial["epochs"][-1]["stop"]
        assert not [sample for sample in commands if trial["start_sample"] <= sample <= end]


def test_a_new_model_is_kept_only_if_it_is_better_and_replay_stays_exact(learnt, cli):
    lessons = stored_entries(learnt.stored, "learning")
    assert len(lessons) == 2
    assert [lesson["kept"] for lesson in lessons] == [e["after"] > e["before"] for e in lessons]
    assert len(stored_entries(learnt.stored, "model")) == 1 + sum(
        lesson["kept"] for lesson in lessons
    )
    assert cli("replay", learnt.folder).json["mismatches"] == 0


def test_a_run_too_long_to_keep_is_learnt_from_by_its_end(tmp_path, visit, cli, monkeypatch):
    minute = 60 * 250 * 11  # nine decoded channels, and two for the eyes
    monkeypatch.setattr("hilbci.session.training.later_runs._MOST_KEPT_VALUES", 2 * minute)
    lessons = []
    learn = Refitter.learn

    def noting(self, part, *options):
        lessons.append(part)
        return learn(self, part, *options)

    monkeypatch.setattr(Refitter, "learn", noting)
    settings = ("device.skill=1", "feedback.trials=22", "runs.trials=20")
    session = simulate(tmp_path, *settings, model=visit.folder)
    (part,) = lessons
    assert 0.99 * 2 * minute < 11 * len(part.recording.eeg) <= 2 * minute
    recorded = pick(session.stored.file.load(), part.recording.ch_names)
    kept = recorded[part.first_sample :][: len(part.recording.eeg)]
    assert np.array_equal(part.recording.eeg, kept)
    assert 10 < len(part.trials) < 20
    assert min(epoch.start for epoch in part.epochs) >= 0
    assert cli("replay", session.folder).json["mismatches"] == 0


def test_the_report_leads_with_the_two_rates_and_repeats_the_verdict(learnt, cli):
    movement = learnt.outcome.movement
    summary = cli("report", learnt.folder).json["summary"]
    assert summary[0].startswith(f"Attempts: {movement.attempts_moved} of 30")
    assert summary[1].startswith(f"Rests: {movement.rests_would_move} of 36")
    assert summary[2] == f"Control: {learnt.outcome.verdict}"


def test_a_person_who_only_watches_passes_without_just_watch_trials_and_not_with(tmp_path, cli):
    watcher = (*SMALL, NO_BREAKS, "device.skill=0", "device.visual=1", "calibration.trials=20")
    fooled = simulate(tmp_path, *watcher, "feedback.trials=4", "watch.calibration=0")
    assert fooled.outcome.trials_moved > 0
    therapist = Therapist()
    guarded = simulate(tmp_path, *watcher, "feedback.trials=12", therapist=therapist)
    assert guarded.outcome.why_still == {"no_control": 12}
    assert len({scene.evidence for scene in therapist.scenes if scene.held}) > 1
    cli("train", guarded.folder, "--length", 0.8, "--out", "watcher.json")
    assert not load_model(tmp_path / "watcher.json").proof.shown


def test_a_held_person_gets_feedback_and_is_released_when_the_evidence_comes(
    tmp_path, imagines, cli
):
    therapist = bystander((heading("Calibration done"), imagines))
    settings = (*SMALL, "device.skill=1", "calibration.trials=10", "feedback.trials=50")
    session = simulate(tmp_path, *settings, "watch.feedback=2", therapist=therapist)
    (release,) = stored_entries(session.stored, "released")
    commands = stored_entries(session.stored, "command")
    assert commands[0]["sample"] > release["sample"]
    assert session.outcome.trials_moved >= 8
    assert cli("replay", session.folder).json["mismatches"] == 0
    words = " ".join(" ".join([scene.heading, *scene.lines]) for scene in therapist.scenes)
    assert "chance" not in words
    assert "now moves" not in words


def test_the_therapist_can_calibrate_more_after_a_weak_calibration(tmp_path, imagines):
    result = heading("Calibration done")
    therapist = Therapist((result, imagines), (result, Action.CALIBRATE))
    settings = (*SMALL, NO_BREAKS, "device.skill=1", "calibration.trials=6", "feedback.trials=4")
    session = simulate(tmp_path, *settings, therapist=therapist)
    assert "Enter goes on, C calibrates more, and Esc ends the session." in session.told
    assert session.outcome.trials == 6 + 20 + 4
    assert session.outcome.trials_moved >= 3


def test_the_false_movement_rate_changes_between_runs_and_never_during_one(tmp_path, learnt):
    therapist = Therapist(
        (heading("Imagine"), Action.EASIER), (heading("Take a break"), Action.STRICTER)
    )
    settings = (*SMALL, "runs.trials=2", "runs.break_duration=5", "feedback.trials=4")
    session = simulate(tmp_path, *settings, therapist=therapist, model=learnt.folder)
    assert [entry["rate"] for entry in stored_entries(session.stored, "false_movement_rate")] == [
        0.1
    ]
    assert any("pause or wait for a break" in text for text in session.told)
