"""Electrodes that change after calibration, and muscles or eyes that follow the cue."""

import runpy
from itertools import cycle
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from scipy import signal

import hilbci
from hilbci.analysis.replay import replay
from hilbci.analysis.review import calibration_trials
from hilbci.core.channels import find_channels
from hilbci.core.events import Epoch
from hilbci.core.scene import Action
from hilbci.decoding.guard.confounds import find_confounds
from hilbci.decoding.guard.periods import periods_of
from hilbci.decoding.guard.spectra import Spectra
from hilbci.devices.simulation.mishaps import Body, MishapSettings
from support.environment import ROOT
from support.sessions import FAST, Therapist, bystander, sets, simulate, stored_entries, trial_rows
from support.synthetic import CUE, SFREQ, TRIAL, record, save_edf, with_eeg

pytestmark = pytest.mark.usefixtures("no_pictures")

QUICK = ("runs.break_duration=1", "calibration.trials=20")


def feedback_rows(session):
    return [row for row in trial_rows(session.folder) if row["stage"] == "feedback"]


def warned(session, words):
    return any(words in warning for warning in session.outcome.warnings)


@pytest.fixture(scope="module")
def asking(tmp_path_factory):
    out = tmp_path_factory.mktemp("asking")
    settings = ("device.skill=1", *QUICK, "calibration.trials=40", "feedback.trials=0")
    return simulate(out, *settings, paradigm="yes_no").folder


def test_a_weakened_electrode_in_the_graz_session_gives_no_wrong_answer(cli, data):
    graz = hilbci.read_recording(data / "graz/sample.gdf")
    cues = [event for event in graz.events if event.name in ("769", "770")]
    eeg = graz.eeg.copy()
    eeg[cues[26].sample - 3 * 256 :, 0] /= 2
    info = mne.create_info(list(graz.ch_names), 256, "eeg")
    raw = mne.io.RawArray(1e-6 * eeg.T, info, verbose="error")
    raw.set_annotations(mne.Annotations([e.sample / 256 for e in cues], 0, [e.name for e in cues]))
    raw.save("halved_raw.fif", verbose="error")
    play = ("paradigm", "yes_no", *sets("calibration.trials=20"), *FAST, "--device")

    halved = cli(*play, "halved_raw.fif").json
    assert halved["answers"][6:] == ["undecided"] * 14
    assert any("Channel 1 has become weaker" in warning for warning in halved["warnings"])
    assert "The signal had problems" in " ".join(cli("report", halved["session"]).json["summary"])

    intact = cli(*play, data / "graz/sample.gdf").json
    assert intact["wrong_answers"] == 0
    unguarded = cli(*play, "halved_raw.fif", *sets("safety.override_signal=true")).json
    assert unguarded["wrong_answers"] > 0
    # A file gives one attempt at each question, which seldom is enough even intact. So it takes
    # the reason to show that the guard held the halved ones.
    assert halved["why_still"]["signal_changed"] == 14
    assert "signal_changed" not in intact["why_still"]


def test_a_resting_person_with_a_weakened_electrode_does_not_say_yes(tmp_path, asking):
    # A known question would stop these answers too, and hide whether the guard does.
    resting = ("device.skill=0", "feedback.trials=10", "device.weakened=C4", "answer.known_rate=0")
    unguarded = simulate(
        tmp_path, *resting, "device.mishap_from=30", "safety.override_signal=true",
        paradigm="yes_no", model=asking,
    )  # fmt: skip
    assert "yes" in unguarded.outcome.answers
    assert warned(unguarded, "C4 has become weaker, so what is decoded may not be")
    therapist = Therapist()
    options = {"paradigm": "yes_no", "model": asking, "therapist": therapist}
    guarded = simulate(tmp_path, *resting, "device.mishap_from=30", **options)
    assert guarded.outcome.answers == ["undecided"] * 10
    held = [scene for scene in therapist.scenes if "no answer can be given" in scene.caption]
    assert {scene.lean for scene in held} == {0}


@pytest.mark.parametrize(
    ("mishap", "told"),
    [
        (("device.weakened=C4",), "C4 has become weaker"),
        (("device.weakened=C3,P3",), "C3, P3 have become weaker"),
        (("device.weakened=C3", "device.weakened_to=2"), "C3 has become stronger"),
        (("device.weakened=all",), "Every electrode has become weaker"),
        (("device.weakened=all", "device.weakened_to=2"), "Every electrode has become stronger"),
        (("device.bridged=C3,Cz",), "C3 and Cz now give the same signal"),
        (("device.bridged=C4,T8",), "C4 and T8 now give the same signal"),
        (("device.swapped=C3,C4",), "C3 and C4 seem to have changed places"),
        (("device.swapped=C4,Oz",), "C4 and Oz seem to have changed places"),
    ],
)
def test_a_change_since_the_model_was_made_is_named_and_moves_nothing(
    tmp_path, visit, mishap, told
):
    session = simulate(tmp_path, "device.skill=1", "feedback.trials=3", *mishap, model=visit.folder)
    assert (session.outcome.commands, session.outcome.why_still) == (0, {"signal_changed": 3})
    assert warned(session, f"{told}, so the robot is held")


@pytest.mark.parametrize(
    ("paradigm", "settings"),
    [
        ("rehab_hand", (*QUICK, "feedback.trials=4", "decoder.name=csp")),
        ("rehab_hand", (*QUICK, "feedback.trials=4", "decoder.name=pmean")),
        ("rehab_hand", (*QUICK, "mode=self_paced", "self_paced.duration=30")),
        ("ssvep", ("calibration.trials=25", "feedback.trials=5", "decoder.name=fbcca")),
        ("eye_state", ("feedback.trials=2", "cues.open.intent=up", "cues.closed.intent=down")),
    ],
)
def test_every_way_of_acting_is_guarded(tmp_path, paradigm, settings):
    options = {"paradigm": paradigm, "actuators": ["arm_sim"]}
    intact = simulate(tmp_path, "device.skill=1", *settings, **options)
    assert intact.outcome.commands > 0
    assert not stored_entries(intact.stored, "electrodes")
    weakened = ("device.skill=1", "device.weakened=all", "device.weakened_to=0.4", *settings)
    changed = simulate(tmp_path, *weakened, model=intact.folder, **options)
    assert (changed.outcome.commands, warned(changed, "become weaker")) == (0, True)


def test_a_mended_electrode_lifts_the_hold_and_leaves_no_trace(tmp_path):
    mishap = ("device.weakened=C4", "device.mishap_from=210", "device.mishap_until=330")
    session = simulate(tmp_path, "device.skill=1", *QUICK, "feedback.trials=24", *mishap)
    rows = feedback_rows(session)
    during = [row for row in rows if 213 < int(row["cue_sample"]) / 250 < 326]
    after = [row for row in rows if int(row["cue_sample"]) / 250 > 340]
    assert {(row["commands"], row["why_still"]) for row in during} == {("0", "signal_changed")}
    assert len(after) > 4
    assert {(row["outcome"], row["decoded_at_rest"]) for row in after} == {("correct", "rest")}
    assert all(int(row["commands"]) for row in after)
    assert "The electrodes are as they were before." in session.told
    assert [entry["learning"] for entry in stored_entries(session.stored, "adaptation")] == [
        False,
        True,
    ]
    assert replay(session.folder, None).mismatches == 0


@pytest.mark.parametrize("with_model", [False, True])
def test_the_operator_can_calibrate_again_for_the_changed_cap(tmp_path, visit, with_model):
    def is_held(scene):
        return any("C4 has become weaker" in text for text in therapist.told)

    therapist = bystander((is_held, Action.CALIBRATE))
    mishap = ("device.weakened=C4", f"device.mishap_from={20 if with_model else 200}")
    options = {"model": visit.folder} if with_model else {}
    session = simulate(
        tmp_path, "device.skill=1", *QUICK, "feedback.trials=8", *mishap,
        therapist=therapist, **options,
    )  # fmt: skip
    outcome = session.outcome
    assert (outcome.status, outcome.feedback_trials) == ("completed", 8)
    assert outcome.trials == 8 + (20 if with_model else 40)
    assert all(int(row["commands"]) for row in feedback_rows(session)[-5:])
    assert len(stored_entries(session.stored, "model")) == 2
    assert len(calibration_trials(session.stored)) == 20
    assert replay(session.folder, None).mismatches == 0


def test_the_key_for_calibrating_does_nothing_in_a_good_run(tmp_path, visit):
    therapist = Therapist((lambda scene: scene.moving, Action.CALIBRATE))
    settings = ("device.skill=1", "feedback.trials=2")
    session = simulate(tmp_path, *settings, model=visit.folder, therapist=therapist)
    assert session.outcome.trials == 2


def test_a_model_of_the_first_format_is_guarded_from_the_session_s_start(tmp_path):
    sample = ROOT / "tests/samples/format-1"
    mishap = ("device.weakened=C4", "device.mishap_from=40", "feedback.trials=8")
    session = simulate(tmp_path, *mishap, device=sample / "device.toml", model=sample, seed=7)
    assert warned(session, "no record of its electrodes")
    assert warned(session, "C4 has become weaker")
    assert (session.folder / "model.json").read_bytes() == (sample / "model.json").read_bytes()
    moved = [int(row["commands"]) > 0 for row in feedback_rows(session)]
    assert (any(moved[:3]), any(moved[4:])) == (True, False)


def tense_jaw(trials):
    """No control, and 20 µV of muscle on the cued side."""
    part = record(trials, skill=0)
    eeg = part.recording.eeg.astype(float)
    sos = signal.butter(2, (20, 60), "bandpass", fs=SFREQ, output="sos")
    muscle = signal.sosfilt(sos, np.random.default_rng(0).standard_normal(len(eeg)))
    muscle *= 20 / muscle.std()
    for event in part.recording.events:
        cue = slice(event.sample, event.sample + TRIAL - CUE)
        eeg[cue, {"left": 0, "right": 2}[event.name]] += muscle[cue]
    return with_eeg(part, eeg)


def test_a_jaw_muscle_does_not_release_the_robot(cli):
    file = save_edf(tense_jaw(30), Path("jaw.edf").absolute())
    play = ("paradigm", "rehab_hand", "--device", file, *FAST, *sets("calibration.trials=20"))
    held = cli(*play).json
    assert (held["calibration"]["above_chance"], held["commands"]) == (True, 0)
    assert (held["control"], held["why_still"]) == ("not_brain", {"muscle": 10})
    summary = " ".join(cli("report", held["session"]).json["summary"])
    assert ("Muscles follow the cue" in summary, "had control" in summary) == (True, False)
    assert cli(*play, *sets("safety.override_chance=true")).json["commands"] == 0
    assert cli(*play, *sets("safety.allow_muscle=true")).json["trials_moved"] == 10


def test_a_model_from_train_keeps_the_hold_for_muscle(cli):
    files = [save_edf(tense_jaw(n), Path(f"jaw{n}.edf").absolute()) for n in (20, 6)]
    trained = cli("train", files[0], "--length", 1.5, "--out", "m.json").json
    assert "Muscles follow the cue" in trained["warnings"][-1]
    session = cli("paradigm", "rehab_hand", "--device", files[1], "--model", "m.json", *FAST).json
    assert (session["commands"], session["why_still"]) == (0, {"muscle": 6})


@pytest.mark.parametrize(
    ("paradigm", "habit", "cause"),
    [
        ("yes_no", ("device.muscle=20",), "muscle"),
        ("rehab_hand", ("device.muscle=20", "side=left"), "muscle"),
        ("rehab_hand", ("device.muscle=20", "decoder.name=fbcsp"), "muscle"),
        ("rehab_hand", ("device.gaze=100", "side=right"), "gaze"),
        ("rehab_hand", ("device.gaze=50", "decoder.name=pmean", "side=left"), "gaze"),
    ],
)
def test_muscles_or_eyes_alone_move_and_answer_nothing(tmp_path, paradigm, habit, cause):
    settings = ("device.skill=0", *QUICK, "feedback.trials=4", *habit)
    outcome = simulate(tmp_path, *settings, paradigm=paradigm).outcome
    assert (outcome.calibration.above_chance, outcome.commands) == (True, 0)
    assert (outcome.why_still, outcome.control) == ({cause: 4}, "not_brain")


def test_muscle_cannot_stand_in_for_a_flickering_target(tmp_path):
    settings = ("device.skill=0", "device.muscle=20", *QUICK, "feedback.trials=10")
    for paradigm in ("ssvep", "arm_hybrid"):
        assert simulate(tmp_path, *settings, paradigm=paradigm).outcome.commands == 0


def test_muscle_that_begins_after_calibration_is_found_in_the_feedback_trials(tmp_path, visit):
    settings = ("device.skill=1", "device.muscle=10", "feedback.trials=16")
    session = simulate(tmp_path, *settings, model=visit.folder)
    assert warned(session, "In the latest trials: Muscles follow the cue")
    assert {row["why_still"] for row in feedback_rows(session)[-4:]} == {"muscle"}


def test_small_glances_do_not_hold_a_person_who_has_control(tmp_path):
    settings = ("device.skill=1", "device.gaze=15", *QUICK, "feedback.trials=10")
    session = simulate(tmp_path, *settings)
    assert (session.outcome.control, session.outcome.trials_moved) == ("shown", 10)


def test_glances_under_a_real_person_s_own_slow_waves_are_found(data):
    cap = ("FP1", "FP2", "F3", "Fz", "F4", "C3", "Cz", "C4")
    recording = hilbci.read_recording(data / "physionet/S009/S009R04.edf")
    eeg = recording.eeg[:, find_channels(cap, recording.ch_names)[0]].astype(float)
    sfreq = round(recording.sfreq)
    body = Body(MishapSettings(gaze=50), cap, sfreq, np.random.default_rng(0))
    trials = []
    for cue, side in zip(range(4 * sfreq, 116 * sfreq, 7 * sfreq), cycle(("left", "right"))):
        body.respond(side, cue)
        body.respond("", cue + 4 * sfreq)
        trials.append([Epoch("rest", cue - 2 * sfreq, cue), Epoch(side, cue, cue + 4 * sfreq)])

    def held_for():
        snapshots = Spectra(sfreq, len(cap)).push(eeg.astype(np.float32))
        periods = [period for trial in trials for period in periods_of(trial, snapshots, sfreq)]
        found = find_confounds(periods, cap, cap[2:], [(4, 30)], eyes_may_move=False)
        return [confound.cause for confound in found if confound.decodable]

    assert held_for() == []
    body.add_to(eeg, 0)
    assert held_for() == ["gaze"]


# Of the benchmark's 36 sessions with 16 electrodes, the first two are all that lose any trial.
# The others stand for the rest: two people who are released, and two who are not.
LOST = {("S017", "04"): 15, ("S013", "04"): 3}
LOST |= dict.fromkeys([("S001", "12"), ("S021", "08"), ("S003", "08"), ("S009", "12")], 0)


@pytest.fixture
def guard_benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks/guard.py")))


@pytest.mark.parametrize(("person", "run"), LOST)
def test_intact_real_sessions_lose_the_trials_that_the_benchmark_counts(
    tmp_path, data, guard_benchmark, person, run
):
    runs = guard_benchmark.runs_of(data / "physionet" / person)
    tested = runs.pop(guard_benchmark.RUNS.index(run))
    joined = runs[0].then(runs[1]).then(tested)
    _, trials = guard_benchmark.play(tmp_path, joined, {"calibration.trials": 30})
    counts = guard_benchmark.lost(trials)
    assert counts["trials"] == 15
    assert counts["lost"] == LOST[person, run]


def test_those_lost_trials_are_all_that_the_manual_publishes():
    row = f"| PhysioNet, 16 electrodes | 540 | {sum(LOST.values())} |"
    assert row in (ROOT / "docs/benchmarks.md").read_text("utf-8")


@pytest.mark.parametrize(("person", "day"), [("B09", 4), ("B05", 3)])
def test_a_filtered_recording_is_not_blamed_for_bands_that_it_lacks(cli, data, person, day):
    before, today = (data / f"days/{person}/day{each}.edf" for each in (day - 1, day))
    hands = ("--events", "left=left,right=right")
    cli("train", before, *hands, "--window", "0.5:4", "--length", 2, "--out", "before.json")
    robot = ("actuators=rehab_sim", "cues.left.intent=left_hand", "cues.right.intent=right_hand")
    command = ("paradigm", "smiley_feedback", "--device", today, "--model", "before.json")
    result = cli(*command, *hands, *FAST, *sets(*robot, "feedback.trials=120"))
    held = result.json["why_still"]
    assert result.json["control"] != "not_brain"
    assert held.get("signal_changed", 0) + held.get("muscle", 0) + held.get("gaze", 0) <= 2
    assert "cannot tell whether the eyes or muscles follow the cue" in result.err
