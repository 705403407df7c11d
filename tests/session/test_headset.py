import numpy as np
import pytest

from hilbci.core.signal import Channel, Chunk, SignalInfo
from hilbci.session.quality.headset import Headset

EXTRAS = (Channel("Link Quality", "LinkQuality"), Channel("Akku", "BatteryLevel"))
INFO = SignalInfo("", 10, ("C3",), EXTRAS)


def warnings_for(links, charges, seconds_needed=0):
    """One reading for each second. Returns each warning by the second at which it came."""
    headset = Headset(INFO, seconds_needed)
    found = {}
    for second, levels in enumerate(np.broadcast(links, charges)):
        extras = np.tile(np.float32(levels), (10, 1))
        for text in headset.add(Chunk(np.zeros((10, 1), np.float32), np.zeros(10), 0, extras)):
            found[second] = text
    return found


def test_a_low_battery_is_warned_of_once_at_each_step():
    found = warnings_for(100, np.repeat(np.arange(30, 0, -1), 10))
    assert [text.split(".")[0][-6:] for text in found.values()] == ["at 20%", "at 10%", " at 5%"]


def test_a_battery_that_will_not_last_is_warned_of_while_it_is_still_half_full():
    charges = np.ceil(60 - np.arange(300) / 20)
    (text,) = warnings_for(100, charges, seconds_needed=1800).values()
    assert "at 56%, and at this rate it is empty in about 19 min" in text
    assert warnings_for(100, charges, seconds_needed=900) == {}


def in_fifteenths(seconds_each, *steps):
    return np.repeat(np.array(steps) * 100 / 15, seconds_each)


def test_one_coarse_step_gives_no_forecast():
    assert warnings_for(100, in_fifteenths(200, 14, 13), seconds_needed=3600) == {}


def test_a_reading_that_wavers_between_two_steps_gives_no_forecast():
    assert warnings_for(100, in_fifteenths(70, 14, 13, 14, 13, 14), seconds_needed=3600) == {}


def test_the_time_between_two_steps_gives_the_forecast():
    (text,) = warnings_for(100, in_fifteenths([5, 120, 9], 14, 13, 12), 3600).values()
    assert "at 80%, and at this rate it is empty in about 24 min" in text


@pytest.mark.parametrize("sent_as", [np.asarray, np.round, np.floor])
def test_with_coarse_steps_the_last_warning_comes_before_the_battery_is_empty(sent_as):
    charges = sent_as(in_fifteenths(10, 6, 5, 4, 3, 2, 1, 0))
    warned_at = [charges[second] for second in warnings_for(100, charges)]
    assert len(warned_at) == 3
    assert warned_at[0] >= 20
    assert warned_at[1:] == pytest.approx([13.3, 6.7], abs=0.8)


def test_a_weak_link_is_warned_of_each_time_but_a_blip_is_not():
    links = [100] * 5 + [0] + [100] * 5 + [50] * 9 + [100] * 5 + [60] * 5
    assert list(warnings_for(links, 90)) == [12, 26]


def test_values_that_are_no_percentages_say_nothing():
    assert warnings_for([np.nan] * 9, -1) == {}
