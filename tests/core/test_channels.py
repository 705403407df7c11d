"""The names of channels."""

from hilbci.core.channels import find_channels


def test_channel_names_match_however_they_are_spelled():
    available = ["Fcz.", "EEG C3-REF", "eeg:C4", "T3", "C3-P3"]
    assert find_channels(["C4", "FCz", "c3", "T7", "P3"], available) == ([2, 0, 1, 3], ["P3"])
