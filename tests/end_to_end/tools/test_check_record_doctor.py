"""`hilbci check`, `hilbci record` and `hilbci doctor`."""

from pathlib import Path

import numpy as np
import pytest

import hilbci
from support.environment import needs_no_screen
from support.processes import finish
from support.sessions import sets


def test_check_names_each_problem_with_advice(cli, emulate):
    faults = ("flat:F3", "rail:Fz", "loose:C3", "clench:T8", "bridge:P4", "nan:Oz", "burst")
    emulate(
        *sets("device.rate_error=0.1"), *(part for fault in faults for part in ("--fault", fault))
    )
    found = cli("check", "--device", "gnautilus", "--seconds", 6).json
    assert found.get("error") is None
    problems = {
        name: channel["problem"] for name, channel in found["channels"].items() if not channel["ok"]
    }
    assert problems == {
        "F3": "flat", "Fz": "railing", "C3": "mains hum", "T8": "noisy",
        "Pz": "bridged", "P4": "bridged", "Oz": "no signal",
    }  # fmt: skip
    assert (found["ok"], found["true_sfreq"]) == (False, pytest.approx(275, rel=0.05))
    for words in ("Pz, P4: These give the same signal", "bursts", "true rate"):
        assert words in " ".join(found["advice"])
    assert len(found["impedances"]) == 16
    assert "F3 (not measurable), Fz (>500 kOhm), C3 (320 kOhm)." in " ".join(found["warnings"])


def test_check_passes_a_good_signal(cli):
    found = cli("check", "--device", "simulated", "--seed", 1, "--speed", "max").json
    assert (found["ok"], found["advice"], len(found["channels"])) == (True, [], 16)


def test_record_keeps_a_file_s_samples_and_events(cli, visit):
    result = cli("record", "--device", visit.folder, "--seconds", 30, "--speed", "max").json
    copy, original = hilbci.read_recording(result["session"]), visit.stored.file.load()
    assert np.array_equal(copy.eeg, original.eeg[:7500])
    assert copy.events == tuple(event for event in original.events if event.sample < 7500)
    assert cli("replay", result["session"]).json["decisions"] == 0


@needs_no_screen
def test_doctor_names_what_is_missing(cli, emulate):
    emulate()
    Path("taken").touch()
    found = cli("doctor", "--out", "taken/below").json
    assert {name for name, check in found["checks"].items() if not check["ok"]} - {"console"} == {
        "screen",
        "recordings",
    }
    assert (found["ok"], "NP-2026.05.01" in found["checks"]["lsl"]["detail"]) == (False, True)


@needs_no_screen
def test_doctor_measures_latency_from_outside(spawn):
    code, found = finish(spawn("doctor", "--latency", "--seconds", 3, "--json"))
    assert (code, found["display"], found["commands"] > 0) == (0, False, True)
    assert 0 < found["bare_ms"]["p50"] <= found["bare_ms"]["p99"]
    assert 0 < found["latency_ms"]["p50"] <= found["latency_ms"]["p99"]
