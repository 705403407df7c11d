"""Every paradigm in the loop with the simulated person, and its markers against its protocol."""

import json
from itertools import groupby
from pathlib import Path

import mne
import numpy as np
import pytest

from hilbci.analysis.replay import replay
from hilbci.config.catalog import builtin_files
from hilbci.engine.paradigm import load_paradigm
from support.sessions import FAST, Therapist, marker_samples, sets, simulate, stored_entries

HANDS = {"769", "770"}
REHAB = {"786": 0, "785": 3, "cue": 3, "800": (8, 9)}
LOOKING = {"785": (1.5, 2), "cue": (1.5, 2), "800": (6.5, 7)}
MOVEMENTS = {"right_hand", "right_wrist", "right_forearm"}
# Name: calibration and feedback trials, cue markers, and seconds from the last trial's start.
PROTOCOLS = {
    "rehab_hand": (20, 4, HANDS, REHAB),
    "rehab_wrist": (20, 4, HANDS, REHAB),
    "rehab_forearm": (20, 4, HANDS, REHAB),
    "rehab_movements": (30, 6, MOVEMENTS, REHAB),
    "screening": (20, 0, HANDS, {"786": 0, "785": 2, "cue": 3, "800": (8.5, 9.5)}),
    "smiley_feedback": (20, 4, HANDS, {"785": 2, "cue": 3, "781": 3, "800": (8.5, 9.5)}),
    "mi_hand_foot": (20, 4, {"770", "771"}, {"786": 0, "cue": (1.75, 2.25), "800": (5.25, 5.75)}),
    "yes_no": (20, 4, {*HANDS, "783"}, {"785": 6, "cue": 6, "800": 15}),
    "arm_mi": (40, 4, {*HANDS, "771", "772"}, REHAB),
    "ssvep": (25, 5, {str(33024 + n) for n in range(5)}, LOOKING),
    "arm_hybrid": (25, 5, {*HANDS, "771", "772", "33024"}, LOOKING),
    "eye_state": (4, 2, {"276", "277"}, {"785": 0, "cue": 0, "800": 60}),
}
SKILLED = ("device.skill=1", "runs.break_duration=1")


# The choices and the stimuli have tests of their own.
LOADED = {name: load_paradigm(path) for name, path in builtin_files("paradigms").items()}
CUED = sorted(name for name, own in LOADED.items() if not (own.selects or own.has_stimuli))


@pytest.mark.parametrize("name", CUED)
def test_a_paradigm_completes_replays_and_keeps_its_protocol(tmp_path, name):
    calibration, feedback, cues, times = PROTOCOLS[name]
    counts = (f"calibration.trials={calibration}", f"feedback.trials={feedback}")
    session = simulate(tmp_path, *SKILLED, *counts, paradigm=name)
    outcome, stored = session.outcome, session.stored
    assert (outcome.status, outcome.trials, outcome.calibration.above_chance) == (
        "completed",
        calibration + feedback,
        True,
    )
    if feedback:
        assert outcome.accuracy >= 0.75
    else:
        assert outcome.accuracy is None
    replayed = replay(session.folder, None)
    assert (replayed.mismatches, replayed.accuracy) == (0, outcome.accuracy)

    paradigm = stored_entries(stored, "start")[0]["settings"]["paradigm"]
    assert (outcome.commands > 0) == bool(paradigm["actuators"])
    for command in stored_entries(stored, "command"):
        cue = [
            trial
            for trial in stored_entries(stored, "trial")
            if trial["start_sample"] < command["sample"]
        ][-1]["cue"]
        meant = (
            {"left": "yes", "right": "no"}[cue]
            if name == "yes_no"
            else paradigm["cues"][cue]["intent"] or cue
        )
        assert command["intent"] == meant

    assert {event.name for event in stored.file.events} >= cues
    assert len(marker_samples(stored, *cues)) == outcome.trials
    starts = marker_samples(stored, "768")[-(feedback or calibration) :]
    for marker, seconds in times.items():
        found = marker_samples(stored, *(cues if marker == "cue" else [marker]))[-len(starts) :]
        low, high = seconds if isinstance(seconds, tuple) else (seconds, seconds)
        assert (low * 250 - 1 <= found - starts).all(), marker
        assert (found - starts <= high * 250 + 1).all(), marker


def test_however_fast_the_computer_every_movement_is_shown(tmp_path, visit, monkeypatch):
    # As if the whole session passed between two frames.
    monkeypatch.setattr("hilbci.session.presenter._HEADLESS_SECONDS", 3600)
    therapist = Therapist()
    session = simulate(
        tmp_path, *SKILLED, "feedback.trials=4", model=visit.folder, therapist=therapist
    )
    shown = {scene.caption for scene in therapist.scenes if scene.moving}
    assert len(shown) == session.outcome.trials_moved == 4


def test_screening_with_its_eye_block_trains_a_model_that_drives_the_smiley(cli, tmp_path):
    screening = simulate(
        tmp_path, *SKILLED, "prelude.enabled=true", "calibration.trials=20", paradigm="screening"
    )
    codes = ("276", "277", "1081", "1079", "1078", "1077")
    assert (
        np.diff([marker_samples(screening.stored, code)[0] for code in codes]) / 250
    ).tolist() == [125, 65, 20, 20, 20]
    model = cli("train", screening.folder, "--out", "m.json").json["model"]
    therapist = Therapist()
    simulate(
        tmp_path,
        *SKILLED,
        "feedback.trials=4",
        paradigm="smiley_feedback",
        model=Path(model),
        therapist=therapist,
        speed=20,
    )
    cued = [
        list(scenes) for cue, scenes in groupby(therapist.scenes, lambda scene: scene.cue) if cue
    ]
    assert len(cued) == 4
    for scenes in cued:
        assert abs(scenes[0].lean) < 0.2
        assert max(scene.lean * {"left": -1, "right": 1}[scene.cue] for scene in scenes) > 0.2


@pytest.mark.parametrize(("name", "trials"), [("ssvep", 25), ("arm_mi", 60), ("arm_hybrid", 25)])
def test_self_paced_steering_follows_the_person_and_rests_with_them(tmp_path, name, trials):
    settings = ("mode=self_paced", "self_paced.duration=88", f"calibration.trials={trials}")
    session = simulate(tmp_path, *SKILLED, *settings, paradigm=name)
    (began,) = (
        entry["sample"]
        for entry in stored_entries(session.stored, "state")
        if entry["name"] == "self_paced"
    )
    # The simulated person rests for 6 s, then tries the next direction for 5 s.
    steps = [
        (*divmod((c["sample"] - began) / 250 - 6, 11), c["intent"])
        for c in stored_entries(session.stored, "command")
    ]
    assert len({intent for _, _, intent in steps}) >= 3
    assert all(
        intent == ["left", "right", "up", "down"][int(turn) % 4] and within < 7.5
        for turn, within, intent in steps
    )
    assert (session.outcome.commands, session.outcome.accuracy) == (len(steps), None)
    assert replay(session.folder, None).mismatches == 0


def test_the_eyes_switch_an_actuator_once_for_each_change(tmp_path):
    intents = ("cues.open.intent=up", "cues.closed.intent=down")
    session = simulate(
        tmp_path, "feedback.trials=4", *intents, paradigm="eye_state", actuators=["arm_sim"]
    )
    assert [command["intent"] for command in stored_entries(session.stored, "command")][-4:] == [
        "up",
        "down",
    ] * 2
    assert session.outcome.commands <= 5


def test_train_takes_a_session_s_own_cues_and_frequencies(cli, refusal, tmp_path):
    session = simulate(
        tmp_path, *SKILLED, "calibration.trials=15", "feedback.trials=0", paradigm="ssvep"
    )
    assert cli("train", session.folder, "--out", "m.json").json["decoder"] == "ssvep"
    assert json.loads(Path("m.json").read_text("utf-8"))["frequencies"]["right"] == 13.3
    other = (
        "paradigm",
        "ssvep",
        "--device",
        "simulated",
        "--model",
        "m.json",
        *sets("cues.up.frequency=16"),
    )
    assert "expects up at 17 Hz" in refusal(*other, *FAST)


def test_ssvep_closes_the_loop_on_real_eeg(cli, data):
    file, events = data / "ssvep/subject03/session1_raw.fif", "1=rest,2=right,4=up,3=down"
    play = ("paradigm", "ssvep", "--events", events, *sets("cues.right.frequency=13"), *FAST)
    first = cli(*play, "--device", file).json
    assert (first["trials"], first["accuracy"] > first["chance_limit"], first["commands"] > 0) == (
        32,
        True,
        True,
    )
    second = cli(
        *play, "--device", file.with_name("session2_raw.fif"), "--model", first["session"]
    ).json
    assert (second["feedback_trials"], second["accuracy"] > second["chance_limit"]) == (32, True)
    assert cli("replay", second["session"]).json["mismatches"] == 0


def test_eye_state_closes_the_loop_on_real_eeg(cli, data):
    files = [data / f"physionet/S001/S001{run}.edf" for run in ("R01", "R02")]
    raws = [mne.io.read_raw_edf(file, verbose="error").pick(["O1..", "O2.."]) for file in files]
    blocks = [raw.get_data(start=2400 * n, stop=2400 * (n + 1)) for n in range(4) for raw in raws]
    joined = mne.io.RawArray(
        np.hstack(blocks), mne.create_info(["O1", "O2"], 160, "eeg"), verbose="error"
    )
    joined.set_annotations(mne.Annotations(15 * np.arange(8), 0, ["open", "closed"] * 4))
    joined.save("eyes_raw.fif", verbose="error")
    switch = (
        "--actuator",
        "arm_sim",
        *sets("cues.open.intent=up", "cues.closed.intent=down"),
        *FAST,
    )
    result = cli(
        "paradigm", "eye_state", "--device", "eyes_raw.fif", *sets("decoder.window=2"), *switch
    ).json
    assert (result["feedback_trials"], result["accuracy"], result["commands"] >= 4) == (4, 1, True)

    chosen = ("--events", "R01:T0=open,R02:T0=closed", "--channels", "O1,O2", "--window", "0:60")
    assert cli("train", *files, *chosen, "--out", "eyes.json").json["decoder"] == "eye-state"
    other = (
        "--device",
        data / "physionet/S003/S003R01.edf",
        "--events",
        "T0=open",
        "--model",
        "eyes.json",
    )
    assert cli("paradigm", "eye_state", *other, *FAST).json["accuracy"] == 1
