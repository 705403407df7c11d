"""A small study, whose arms are the same in every run of the tests."""

from unittest.mock import patch

from hilbci.patients.study import enrol, read_register
from hilbci.session.setup.study import start_study

STUDY = """\
format = 1
name = "HAND-1"
paradigm = "rehab_hand"
visits = 4
blocks = [2, 4]

[arms]
therapy = "own"
control = "sham"

[strata]
severity = ["moderate", "severe"]

[set]
calibration.trials = 10
calibration.intro_duration = 0
feedback.trials = 8
feedback.intro_duration = 0
signal.check_duration = 1
watch.calibration = 0
phases.relax.duration = 0.2
phases.relax.jitter = 0
"""
PERSON = ("device.sfreq=100", "device.channels=C3,Cz,C4", "device.skill=1")


def fixed_key(key="key"):
    return patch("hilbci.patients.study.secrets.token_hex", return_value=key)


def begin(out, *subjects, key="key", text=STUDY):
    """Returns the register, with these subjects in one stratum."""
    out.mkdir(parents=True, exist_ok=True)
    (out / "study.toml").write_text(text, "utf-8")
    with fixed_key(key):
        start_study(out / "study.toml", out)
    for subject in subjects:
        enrol(out, subject, {"severity": "severe"})
    return read_register(out)


def first_in(register, arm):
    return next(each.subject for each in register.enrolments if register.arm_of(each) == arm)
