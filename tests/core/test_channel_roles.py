"""The one decision on what a channel holds."""

import numpy as np
import pytest

from hilbci import HilbciError
from hilbci.core.channel_roles import ChannelChoices, Clues, Role, role_of, sort_channels
from hilbci.core.markers import MarkerNamer, marker_text
from hilbci.core.signal import Channel

NOISE = np.random.default_rng(0).normal(0, 10, 200)
PULSES = np.where(np.arange(200) % 100 == 50, 3.0, 0.0)


def roles(columns, **choices):
    values = list(columns.values())
    clues = Clues(values.__getitem__, lambda index: values[index].any())
    return sort_channels("a", list(map(Channel, columns)), ChannelChoices(**choices), clues)


@pytest.mark.parametrize(
    ("names", "role"),
    [
        ("C3,EEG C3-REF,Fp1-F7,RAW_TP9,EXG1,E112,FCC3h,Ch 7,T7,T3,Ref,7", Role.ELECTRODE),
        ("TRG,Trigger,STI 014,Status,HardwareMarker,MARKER_HARDWARE,MarkerValueInt", Role.TRIGGER),
        ("INTERPOLATED,RAW_CQ,CQ_AF3,EQ.OVERALL,MarkerIndex,GYROX,Battery", Role.HOUSEKEEPING),
        ("Timestamp,TIME_STAMP_ms,OR_TIME_STAMP_s", Role.TIME),
        ("COUNTER,EEG.Counter,Sample Index", Role.COUNTER),
        ("HEOG,EOG left,ECG,AUX 1,GSR1,Pleth", Role.BODY),
    ],
)
@pytest.mark.parametrize("kind", ["", "EEG", "signal", "ExG"])
def test_a_telling_name_outweighs_a_general_type(names, role, kind):
    assert {role_of(Channel(name, kind)) for name in names.split(",")} == {role}


@pytest.mark.parametrize("kind", ["Trigger", "TRG", "stim", "Markers", "event", "TRIG"])
def test_types_are_free_text(kind):
    assert role_of(Channel("4", kind)) == Role.TRIGGER


def test_values_outweigh_a_name_that_tells_nothing_and_the_user_is_told():
    columns = {
        "C3": NOISE,
        "2": PULSES,
        "3": np.arange(200.0),
        "4": np.zeros(200),
        "Link": np.full(200, 4.0),
        "C4": PULSES,
    }
    found, (warning,) = roles(columns)
    expected = [Role.TRIGGER, Role.COUNTER, Role.ELECTRODE, Role.HOUSEKEEPING]
    assert found == [Role.ELECTRODE, *expected, Role.ELECTRODE]
    assert "2 (events), 3 (a counter), Link (housekeeping). --eeg-channels" in warning


def test_the_user_outweighs_everything():
    columns = {"C3": NOISE, "Status": NOISE, "TRG": PULSES, "Cz": PULSES}
    found, warnings = roles(columns, eeg=["status", "1"], events="Cz")
    assert (found, warnings) == ([Role.ELECTRODE, Role.ELECTRODE, Role.OTHER, Role.TRIGGER], [])
    with pytest.raises(HilbciError, match="--eeg-channels: a has no channel 'Pz'; it has C3"):
        roles(columns, eeg=["Pz"])
    with pytest.raises(HilbciError, match="named by both"):
        roles(columns, eeg=["C3"], events="1")


def test_a_marker_is_named_by_its_code_and_not_by_its_times():
    assert marker_text([1700000000.25, 7.0, 1700000000.0]) == "7"
    assert (marker_text([0.5]), marker_text(["cue", "left"])) == ("0.5", "cue left")


def test_a_stream_with_a_rate_gives_one_event_for_a_held_code():
    namer = MarkerNamer(100)
    names = [namer.name([code], row / 100) for row, code in enumerate([0, 1, 1, 0, 1, 2, 2])]
    assert names == ["", "1", "", "", "1", "2", ""]
    assert namer.name([2], 5.0) == "2"
    assert namer.name([0.37, -1.5e-7], 5.01) == ""
