"""A task is refused, before its first cue, on a cap that cannot see it."""

import json

import pytest

from hilbci.core.scene import Action
from support.sessions import FAST, Therapist, sets, simulate

CAP_8 = "Fz,Cz,P3,Pz,P4,PO7,PO8,Oz"


def begun(out, *settings, **options):
    """The decoded channels and the warnings of a session that is stopped at once."""
    therapist = Therapist((lambda scene: True, Action.STOP))
    session = simulate(out, *settings, therapist=therapist, **options)
    described = json.loads((session.folder / "session.json").read_text("utf-8"))
    return described["decoded_channels"], " ".join(session.told)


@pytest.mark.parametrize(
    ("paradigm", "cap", "expected"),
    [
        ("rehab_hand", CAP_8, "C4 or next to it) for 'left', and one over the hand area on the"),
        ("rehab_wrist", "C3,Cz,Pz", "on the right of the head (C4 or next to it) for 'left'."),
        ("mi_hand_foot", "C3,C4,Pz", "(Cz or next to it) for 'feet'."),
        ("ssvep", "C3,P3,Pz,P4", "the back of the head"),
        ("arm_hybrid", "C3,Cz,C4", "the back of the head"),
        ("eye_state", "Fp1,Fp2", "the back of the head"),
        ("rehab_hand", "FC3,Cz,CP4", 'add --channels "Cz,CP4,FC3"'),
    ],
)
def test_a_cap_without_the_task_s_area_is_refused(refusal, paradigm, cap, expected):
    device = ("--device", "simulated", *sets(f"device.channels={cap}"))
    message = refusal("paradigm", paradigm, *device, *FAST)
    assert expected in message
    assert f"it has {cap.replace(',', ', ')}." in message
    assert "--channels" in message


def test_only_the_trained_side_needs_its_area(tmp_path):
    decoded, told = begun(tmp_path, "device.channels=C4,Cz,Pz", "side=left")
    assert decoded == ["Cz", "C4", "Pz"]
    assert "This task needs" not in told


def test_the_paradigm_s_list_that_covers_the_area_is_preferred(tmp_path):
    decoded, _ = begun(tmp_path, "device.channels=Cz,P3,Pz,PO3,PO4", paradigm="ssvep")
    assert decoded == ["PO3", "PO4"]


@pytest.mark.parametrize(
    ("settings", "options"), [((), {"channels": ["Cz", "Pz"]}), (("channels=Cz,Pz",), {})]
)
def test_a_deliberate_choice_stands_with_a_warning(tmp_path, settings, options):
    decoded, told = begun(tmp_path, *settings, **options)
    assert decoded == ["Cz", "Pz"]
    assert "No decoded channel (Cz, Pz) has such a name" in told


def test_a_model_s_channels_stand_with_a_warning(tmp_path, cli, visit):
    assert cli("train", visit.folder, "--out", "m.json", "--channels", "C3,Cz").code == 0
    decoded, told = begun(tmp_path, model=tmp_path / "m.json")
    assert decoded == ["C3", "Cz"]
    assert "(C4 or next to it) for 'left'. No decoded channel" in told
