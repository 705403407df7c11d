"""How a stream's labels and a list of names combine."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from hilbci.config.overrides import parse_overrides
from hilbci.config.settings import split_commas
from hilbci.core.channel_values import is_housekeeping
from hilbci.core.errors import HilbciError
from hilbci.core.signal import Channel
from hilbci.devices.channel_list import ChannelList, ListSource, repeated_electrodes
from hilbci.devices.lsl.layout import lay_out
from hilbci.devices.profiles import load_profile
from support.outside_stream import housekeeping, noise
from support.sessions import sets

CAP_16 = load_profile("gnautilus").settings.channels
CAP_32 = load_profile("gnautilus_32").settings.channels
SPELLINGS = ("{}", "Ch{}", "EEG {}", "EEG {:03}", "channel_{}", "EXG Channel {}")


def laid_out(labels, names, origin=ListSource.BUILT_IN, kind="EEG", samples=None):
    described = [Channel(label, kind, "uV") for label in split_commas(labels)]
    listed = ChannelList(tuple(split_commas(names)), origin)
    if samples is None:
        samples = np.random.default_rng(0).normal(0, 10, (64, len(described)))
    return lay_out("NP-1", described, listed, 8, lambda: samples)


def counted(count):
    return [str(number) for number in range(1, count + 1)]


def test_a_stream_that_names_every_electrode_wins_over_a_profile():
    described = [
        Channel("c4", "EEG", "uV"),
        Channel("Counter", "Counter", "samples"),
        Channel("C3", "EEG", "V"),
    ]
    layout = lay_out("NP-1", described, ChannelList(CAP_16, ListSource.BUILT_IN), 8, pytest.fail)
    assert (layout.ch_names, layout.ch_numbers) == (("c4", "C3"), (1, 3))
    assert (layout.eeg_columns, layout.to_microvolts) == ([0, 2], [1, 1e6])


@pytest.mark.parametrize(
    ("labels", "names", "numbers"),
    [
        ("6,7,15,CZ,17", "F3,Fz,C3,Cz,C4", (6, 7, 15, None, 17)),
        ("6,C3,17", "F3,C3,C4", (6, None, 17)),
        ("Ch0,Ch14,Ch16", "FP1,C3,C4", (0, 14, 16)),
        ("fp1,1,14", "FP1,FP2,C3", (None, 1, 14)),
        ("17,15", "C4,C3", (17, 15)),
        (["15", "", "17"], "C3,Cz,C4", (15, None, 17)),
    ],
)
def test_enabled_channels_are_found_in_the_profile(labels, names, numbers):
    layout = laid_out(labels, CAP_32)
    assert (",".join(layout.ch_names), layout.ch_numbers) == (names, numbers)


@pytest.mark.parametrize(
    ("labels", "kind", "cause"),
    [
        (counted(8), "", "has 8 EEG channels, but the profile names 16"),
        (counted(32), "", "has 32 EEG channels, but the profile names 16"),
        (counted(17), "EEG", "has 17 EEG channels, but the profile names 16"),
        ([""] * 15, "EEG", "has 15 EEG channels"),
        ("CZ,6,7,15", "EEG", "sends CZ at a place where the profile has none"),
        ([*counted(15), "M1"], "EEG", "channel 16 M1, where the profile has Oz"),
        ("7,7,9", "EEG", "two channels the same number"),
        (["3", "", "9"], "EEG", "neither a name nor a number"),
    ],
)
def test_a_stream_that_does_not_fit_the_profile_is_refused(labels, kind, cause):
    with pytest.raises(HilbciError, match=cause):
        laid_out(labels, CAP_16, kind=kind)


def test_the_user_s_whole_cap_names_the_enabled_channels():
    layout = laid_out("CZ,2,15,17", CAP_32, ListSource.OWN_FILE)
    assert layout.ch_names == ("FP1", "FP2", "C3", "C4")
    assert "CZ is taken as FP1" in layout.warnings[0]
    wiring = ("Cz", *CAP_32[1:15], "FP1", *CAP_32[16:])
    layout = laid_out("CZ,6,7,15,17", wiring, ListSource.COMMAND_LINE)
    assert layout.ch_names == ("Cz", "F3", "Fz", "C3", "C4")


def test_a_list_of_another_length_than_a_named_stream_is_never_silently_dropped():
    layout = laid_out(CAP_16, "C3,Cz,C4", ListSource.OWN_FILE)
    assert layout.ch_names == CAP_16
    assert "so its own labels are used" in layout.warnings[0]
    with pytest.raises(HilbciError, match="to decode only some of them, use --channels"):
        laid_out(CAP_16, "C3,Cz,C4", ListSource.COMMAND_LINE)


def test_a_label_that_a_stream_repeats_is_reported():
    layout = laid_out("C3,Cz,c3", CAP_16)
    assert "calls more than one channel c3" in layout.warnings[0]


def test_an_electrode_that_the_user_names_twice_is_refused(refusal):
    message = refusal("check", "--device", "lsl", *sets("device.channels=C3,T7,T3"))
    assert "device.channels names T3 twice" in message


def test_the_user_s_list_may_leave_out_channels_that_look_like_eeg():
    layout = laid_out([""] * 4, "C3,C4", ListSource.OWN_FILE, kind="", samples=noise(4)(0, 64))
    assert (layout.ch_names, len(layout.extras)) == (("C3", "C4"), 2)
    assert "4 channels that look like EEG" in layout.warnings[0]


@given(st.sets(st.sampled_from([(0, 1, 2), (3,), (4,), (5,), (6,), (7,)]), min_size=1))
def test_any_choice_of_housekeeping_is_recognised_but_not_beside_an_electrode(groups):
    extras = housekeeping(1000, 64)[:, [column for group in sorted(groups) for column in group]]
    eeg = noise(3)(0, 64)
    assert is_housekeeping(extras)
    for electrodes in (eeg, eeg[:, :1], eeg * 1e-6, eeg + 100, eeg * 0 + 187_500, eeg * np.nan):
        assert not is_housekeeping(np.hstack([electrodes, extras]))


@st.composite
def enabled_channels(draw):
    """Places in a cap of 32, and truthful labels for them: numbers, and some names."""
    places = sorted(draw(st.sets(st.integers(0, 31), min_size=2)))
    spelling = draw(st.sampled_from(SPELLINGS))
    first = draw(st.sampled_from([0, 1])) if places[0] == 0 else 1
    named = draw(st.sets(st.sampled_from(places[1:])))
    labels = [CAP_32[p].upper() if p in named else spelling.format(p + first) for p in places]
    return places, labels


@given(enabled_channels())
def test_truthful_labels_never_get_a_wrong_name(channels):
    places, labels = channels
    numbered = [i for i, label in enumerate(labels) if label != CAP_32[places[i]].upper()]
    # A stream that counts up from its start and ends early may be a smaller cap.
    assume(len(places) == 32 or any(places[i] != i for i in numbered))
    assert laid_out(labels, CAP_32).ch_names == tuple(CAP_32[place] for place in places)


ANY_LABELS = st.lists(
    st.sampled_from(["", "EEG", "CZ", "FP1", "C3", "c3", "my, lead", "Ch0", *counted(20)]),
    min_size=1,
    max_size=20,
)


@given(
    ANY_LABELS,
    st.permutations(CAP_32),
    st.sampled_from([ListSource.OWN_FILE, ListSource.COMMAND_LINE]),
)
def test_the_user_s_list_of_the_stream_s_length_is_taken_in_order(labels, cap, origin):
    names = tuple(cap[: len(labels)])
    assert laid_out(labels, names, origin).ch_names == names


@given(ANY_LABELS)
def test_a_profile_never_replaces_a_name_and_its_refusal_can_be_pasted(labels):
    try:
        names = laid_out(labels, CAP_16).ch_names
    except HilbciError as error:
        _, assignment = str(error).splitlines()[-1].split()
        draft = parse_overrides([assignment])["device.channels"]
        assert not repeated_electrodes(split_commas(draft))
        assert len(laid_out(labels, draft, ListSource.COMMAND_LINE).ch_names) == len(labels)
        return
    assert len(set(names)) == len(labels)
    for label, name in zip(labels, names, strict=True):
        if label in ("CZ", "FP1", "C3"):
            assert name.upper().startswith(label)
