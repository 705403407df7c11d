"""Paradigm files, profiles and --set: read right, or refused by name."""

import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.config.catalog import builtin_files
from hilbci.config.overrides import apply_overrides, check_keys, parse_overrides
from hilbci.core.errors import HilbciError
from hilbci.devices.profiles import load_profile
from hilbci.engine.paradigm import load_paradigm
from support.environment import REHAB_HAND
from support.sessions import FAST, sets

TEXT = REHAB_HAND.read_text("utf-8")
PARADIGM = load_paradigm(REHAB_HAND)
SIMULATED = ("paradigm", "rehab_hand", "--device", "simulated", *FAST)


@pytest.mark.parametrize(
    ("assignment", "expected"),
    [
        (
            "calibraton.trials=20",
            "unknown key 'calibraton.trials'. Did you mean 'calibration.trials'?",
        ),
        ("phases.imagry.duration=4", "Did you mean 'phases.imagery.duration'?"),
        ("device.skil=0", "Did you mean 'device.skill'?"),
        ("skill=0", "Did you mean 'device.skill'?"),
        ("rehab_sim.left_hand.sped=9", "Did you mean 'rehab_sim.left_hand.speed'?"),
        ("decoder.name=fbscp", "Did you mean 'fbcsp'?"),
        ("side=lft", "side is 'lft', but should be 'left', 'right' or 'both'"),
        ("device.skill=2", "device.skill is '2', but should be less than or equal to 1"),
        ("safety.confidence=nan", "safety.confidence is 'nan'"),
        ("feedback.trials=1,5", "feedback.trials is '1,5'"),
        ("calibration.trials=2", "needs at least 6"),
        ("phases.rest.duration=1", "Make it at least 1.4 s"),
        ("rehab_sim.left_hand.min_angle=85", "rehab_sim.left_hand needs a min_angle below"),
        ("rehab_sim.left_hand.speed=500", "less than or equal to 120"),
        ("cues.left.intent=left_foot", "which no actuator performs"),
        ("device.channels=C3,Q9", "'Q9', which is not a 10-10 electrode"),
        ("trial=rest,imagery,relaks", "Did you mean 'relax'?"),
        ("side", "write it as key=value"),
    ],
)
def test_a_bad_setting_is_named(refusal, assignment, expected):
    assert expected in refusal(*SIMULATED, *sets(assignment))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("jitter", "jiter", "unknown key 'phases.relax.jiter'. Did you mean 'jitter'?"),
        ("[phases.relax]", "[phases.Relax]", "should be up to 32 small letters"),
        ("[feedback]", "[feedbak]", "unknown key 'feedbak'. Did you mean 'feedback'?"),
        ("trials = 60", "", "'calibration.trials' is missing"),
        ("trials = 60", "trials = true", "calibration.trials cannot be true or false"),
        ("duration = 3.0", "duration = 3,0", "not valid TOML"),
        ("format = 1", "format = 2\nnovelty = 1", "Upgrade hilbci"),
        ('"770"', '"769"', "a marker of its own"),
        ('task = "cue"', "", "one with task"),
    ],
)
def test_a_bad_file_is_named(refusal, old, new, expected):
    Path("mine.toml").write_text(TEXT.replace(old, new), "utf-8")
    message = refusal("paradigm", "mine.toml", "--device", "simulated", *FAST)
    assert message.startswith("mine.toml")
    assert expected in message


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("paradigm", "rehab_hnd", "--device", "simulated"), "Did you mean 'rehab_hand'?"),
        (("paradigm", "rehab_hand", "--device", "gnautilis"), "Did you mean 'gnautilus'?"),
        (("paradigm", "rehab_hand", "--device", "absent.gdf"), "There is no file absent.gdf"),
        (("paradigm", "rehab_hand", "--device", "gnautilus", *FAST), "Leave out --speed"),
        ((*SIMULATED, "--speed", "fast"), "give a number"),
        ((*SIMULATED, "--actuator", "rehabsim"), "Did you mean 'rehab_sim'?"),
        ((*SIMULATED, "--channels", "C3,C5"), "has no channel C5"),
        ((*SIMULATED, "--channels", "C3,c3"), "twice"),
        ((*SIMULATED, "--events", "T1=left"), "Leave it out"),
        (
            ("check", "--device", "esp32_mqtt", *sets("device.topic=eeg/#")),
            "device.topic is 'eeg/#', but should be one topic, without # or +",
        ),
        (("emulate", "gnautilus", "--fault", "stal@3"), "Did you mean 'stall'?"),
        *(
            ((*SIMULATED, "--subject", name), "cannot name a folder")
            for name in ("../x", "a/b", "", "NUL", "=1+1")
        ),
    ],
)
def test_a_bad_argument_is_named(refusal, arguments, expected):
    assert expected in refusal(*arguments)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_file_reads_the_same_however_it_was_saved(encoding, newline):
    text = TEXT.replace("Relax", "ผ่อนคลาย é").replace("\n", newline)
    Path("mine.toml").write_bytes(codecs.encode(text, encoding))
    expected = apply_overrides(PARADIGM, {"phases.relax.text": "ผ่อนคลาย é"})
    assert load_paradigm(Path("mine.toml")) == expected


def test_a_legacy_code_page_is_not_guessed():
    Path("mine.toml").write_bytes(TEXT.replace("Imagined", "Imaginé").encode("cp1252"))
    with pytest.raises(HilbciError, match=r"line 2.*save it as UTF-8"):
        load_paradigm(Path("mine.toml"))


def test_values_take_the_type_of_their_setting():
    given = [
        "channels=C3, C4",
        "cues.left.text=1.50",
        "phases.relax.wait=true",
        'trial=["rest","imagery"]',
    ]
    changed = apply_overrides(PARADIGM, parse_overrides(given))
    assert changed.channels == ("C3", "C4")
    assert changed.cues["left"].text == "1.50"
    assert changed.phases["relax"].wait is True
    assert changed.trial == ("rest", "imagery")


@given(
    st.sampled_from(["side", "trial", "channels", "runs.trials", "phases.rest.markers", "x"]),
    st.text(),
)
def test_any_value_is_taken_or_refused_in_words(key, value):
    try:
        overrides = parse_overrides([f"{key}={value}"])
        check_keys(overrides, {"": PARADIGM})
        changed = apply_overrides(PARADIGM, overrides)
    except HilbciError as error:
        message = str(error)
        assert message.startswith("--set")
    else:
        assert apply_overrides(changed, {}) == changed


@given(st.integers(0, len(TEXT)), st.integers(0, 30), st.binary(max_size=6))
def test_a_damaged_file_is_taken_or_refused_by_name(at, cut, inserted):
    Path("mine.toml").write_bytes(TEXT.encode()[:at] + inserted + TEXT.encode()[at + cut :])
    try:
        paradigm = load_paradigm(Path("mine.toml"))
    except HilbciError as error:
        message = str(error)
        assert "mine.toml" in message
    else:
        assert paradigm.active_cues


def test_the_built_in_profiles_have_their_caps():
    amplifiers = builtin_files("devices").keys() - {"recorded_person"}
    sizes = {name: len(load_profile(name).settings.channels) for name in amplifiers}
    caps = {"gnautilus": 16, "gnautilus_8": 8, "gnautilus_32": 32, "gnautilus_32_pro": 32}
    assert caps.items() <= sizes.items()
