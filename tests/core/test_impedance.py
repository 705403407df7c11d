import pytest

from hilbci.core.impedance import grade, in_words, read_impedances


@pytest.mark.parametrize(
    ("sent", "words", "expected_grade"),
    [
        ("4000.000000", "<5 kOhm", "good"),
        ("64000.000000", "64 kOhm", "good"),
        ("65000,000000", "65 kOhm", "fair"),
        ("200000.000000", "200 kOhm", "fair"),
        ("201000.000000", "201 kOhm", "bad"),
        ("501000.000000", ">500 kOhm", "bad"),
        *(
            (nan, "not measurable", "bad")
            for nan in ("nan", "-nan(ind)", "nan(snan)", "1.#QNAN0", "-1.#IND00", "inf")
        ),
    ],
)
def test_each_value_of_the_connector(sent, words, expected_grade):
    kohms = read_impedances({"C3": sent})["C3"]
    assert in_words(kohms) == words
    assert grade(kohms) == expected_grade


@pytest.mark.parametrize("sent", ["-1.000000", "-1", "", " ", "0.000000"])
def test_what_was_not_measured_is_left_out(sent):
    assert read_impedances({"C3": sent}) == {}
