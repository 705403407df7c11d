"""Text recordings, as programs write them and as people save them again."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hilbci
from hilbci.core.events import Event

EEG = np.round(np.random.default_rng(0).normal(0, 20, (600, 2)), 2)
MARKERS = {100: "1", 101: "1", 300: "left"}
ROWS = [
    ["time (s)", "C3 (µV)", "C4 (µV)", "marker"],
    *([f"{i / 250:.3f}", f"{a}", f"{b}", MARKERS.get(i, "0")] for i, (a, b) in enumerate(EEG)),
]


def lines(rows, separator=","):
    return [separator.join(map(str, row)) for row in rows]


def read(text, encoding="utf-8", **hints):
    Path("a.csv").write_bytes((text if isinstance(text, str) else "\n".join(text)).encode(encoding))
    return hilbci.read_recording("a.csv", **hints)


@given(
    st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850", "mac-roman"]
    ),
    st.sampled_from(
        [(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", ".")]
    ),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(
        [[], ["Visit 3, café"], ["# made by hand", ""], ["Patient;12", "Date;2026-01-02"]]
    ),
    st.sampled_from([str, str.upper, str.lower]),
    st.sets(st.integers(0, 601), max_size=3),
    st.booleans(),
    st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    encoding, marks, end, titles, case, blanks, quoted, trailing
):
    separator, decimal = marks
    names = [case(name.replace("µ", "?")).replace("?", "µ") for name in ROWS[0]]
    rows = [names, *([cell.replace(".", decimal) for cell in row] for row in ROWS[1:])]
    rows = [[f'"{cell}"' if quoted else cell for cell in row] + [""] * trailing for row in rows]
    for at in blanks:
        rows.insert(at, [""] * (4 * (at % 2)))
    recording = read(end.join([*titles, *lines(rows, separator), ""]), encoding)
    assert np.array_equal(recording.eeg, EEG.astype(np.float32))
    assert (recording.sfreq, recording.ch_names, recording.gaps) == (
        250,
        (case("C3"), case("C4")),
        {},
    )
    assert recording.events == (Event("1", 100), Event("left", 300))
    assert recording.warnings == (
        "The file states no rate; its times give 250 Hz. --sfreq sets another.",
    )


def test_a_rate_is_asked_for_and_never_made_up():
    for rows in (
        [["C3", "C4"], *EEG],
        [["time", "C3", "C4"], *([i, *row] for i, row in enumerate(EEG))],
    ):
        with pytest.raises(hilbci.HilbciError, match="Give it with --sfreq"):
            read(lines(rows))
        recording = read(lines(rows), sfreq=200, unit="mV")
        assert (recording.sfreq, recording.warnings[1:]) == (200, ())
        np.testing.assert_allclose(recording.eeg, EEG * 1000, rtol=1e-6)


@pytest.mark.parametrize(
    ("heading", "time"),
    [
        ("time_ms", lambda t: round(1000 * t)),
        ("Timestamp", lambda t: round(1.7e12 + 1000 * t)),
        ("TimeStamp", lambda t: f"2026-01-02 10:00:{t:06.3f}"),
        ("timestamps", lambda t: 7e4 + np.ceil(t * 10 + 1e-9) / 10),
    ],
)
def test_times_in_any_usual_form_give_the_rate(heading, time):
    rows = [[heading, "O1", "O2"], *([time(i / 250), *row] for i, row in enumerate(EEG))]
    assert (read(lines(rows)).sfreq, read(lines(rows)).gaps) == (250, {})


@pytest.mark.parametrize("heading", [["", "0", "1"], ["", "a", "b"], ["# n", "ch1", "ch2"], None])
def test_a_row_number_is_not_taken_for_eeg(heading):
    rows = [[i, *row] for i, row in enumerate(EEG)]
    assert np.array_equal(
        read(lines([heading, *rows] if heading else rows), sfreq=250).eeg, EEG.astype("f4")
    )


def test_lost_rows_show_in_the_counter_or_in_the_times():
    kept = [i for i in range(600) if not 250 <= i < 290]
    for heading, value in (("Counter", lambda i: i % 256), ("time", lambda i: i / 250)):
        rows = [[heading, "C3", "C4"], *([value(i), *EEG[i]] for i in kept)]
        assert read(lines(rows), sfreq=250).gaps == {250: 40}


@pytest.mark.parametrize(("separator", "decimal"), [(", ", "."), (", ", ",")])
@pytest.mark.parametrize("count", ["", "%Number of channels = 4"])
def test_the_old_openbci_header(separator, decimal, count):
    header = [
        "%OpenBCI Raw EEG Data",
        count,
        "%Sample Rate = 200.0 Hz",
        "%First Column = SampleIndex",
    ]
    rows = [
        [
            i % 256,
            *(f"{v:.2f}".replace(".", decimal) for v in (*row, *row, 0, 0, 1)),
            "12:00:01.250",
        ]
        for i, row in enumerate(EEG)
    ]
    recording = read([*header, *lines(rows, separator)])
    assert np.array_equal(recording.eeg, np.tile(EEG, 2).astype("f4"))
    assert (recording.sfreq, recording.gaps, recording.events) == (200, {}, ())


def test_an_event_in_a_row_of_its_own_is_no_sample():
    rows = [[i / 256, 0.5, *row] for i, row in enumerate(EEG)]
    rows.insert(10, [10 / 256, "", "", "", "/muse/elements/blink"])
    recording = read(lines([["TimeStamp", "Delta_TP9", "RAW_TP9", "RAW_AF7", "Elements"], *rows]))
    assert np.array_equal(recording.eeg, EEG.astype("f4"))
    assert recording.events == (Event("/muse/elements/blink", 10),)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("2.0,1.5,#VALUE!,0", "'#VALUE!' in line 500"),
        ("2.0,1.5", "too few values in line 500"),
        ("2.0,1,5,2,5,0", "too many values in line 500"),
        ("2.0,1.5,2.5,öffnen", "not UTF-8 text .line 500"),
    ],
)
def test_a_bad_line_is_named(line, expected):
    with pytest.raises(hilbci.HilbciError, match=expected):
        read([*lines(ROWS[:499]), line, *lines(ROWS[499:])], "cp1252")


@pytest.mark.parametrize("units", [["-"] * 4, ["s", "", "", ""], ["[s]", "[uV]", "[uV]", ""]])
def test_a_row_of_units_or_a_spoiled_time_leaves_the_names_in_place(units):
    recording = read(
        lines([["time", "C3", "C4", "marker"], units, ["#VALUE!", *ROWS[1][1:]], *ROWS[2:]])
    )
    assert (recording.ch_names, recording.sfreq, len(recording.eeg)) == (("C3", "C4"), 250, 600)


def test_decimal_commas_between_commas_are_refused():
    with pytest.raises(hilbci.HilbciError, match="names 2 columns, but its rows have 4"):
        read([line.replace(".", ",") for line in lines([["C3", "C4"], *EEG])], sfreq=250)


def test_a_torn_last_row_is_left_out():
    recording = read("\n".join(lines(ROWS))[:-12])
    assert (len(recording.eeg), "cut short" in recording.warnings[0]) == (599, True)


@given(st.integers(0, 400), st.binary(max_size=6), st.integers(0, 900))
def test_a_damaged_table_is_read_or_refused(at, damage, size):
    raw = "\n".join(lines(ROWS[:40])).encode()
    Path("a.csv").write_bytes((raw[:at] + damage + raw[at + len(damage) :])[:size])
    with suppress(hilbci.HilbciError):
        recording = hilbci.read_recording("a.csv")
        assert recording.eeg.shape[1] == len(recording.ch_names) > 0


@pytest.mark.parametrize("wrap", [4, 10, 25, 129, 201, 255, 256, 400])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("lost", [0, 2, 50])
def test_a_counter_may_wrap_at_any_number(wrap, first, lost):
    kept = [i for i in range(600) if not 310 <= i < 310 + lost]
    rows = [[first + i % wrap, *EEG[i], i / 250] for i in kept]
    recording = read(lines([["Sample Count", "C3", "C4", "time"], *rows]), sfreq=250)
    assert recording.gaps == ({310: lost} if lost else {})


def test_a_counter_that_starts_again_once_and_has_no_times_shows_a_join():
    rows = [[i % 400, *row] for i, row in enumerate(EEG)]
    assert read(lines([["counter", "C3", "C4"], *rows]), sfreq=250).gaps == {400: 0}


def test_without_headings_a_short_counter_and_sparse_codes_are_no_eeg():
    rows = [[i % 10, *row, {100: 1, 300: 2}.get(i, "")] for i, row in enumerate(EEG)]
    recording = read(lines(rows), sfreq=250)
    assert np.array_equal(recording.eeg, EEG.astype("f4"))
    assert (recording.gaps, recording.events) == ({}, (Event("1", 100), Event("2", 300)))


@pytest.mark.parametrize("begins", [0, 12, 500, 1300])
@pytest.mark.parametrize("idle", [["0"], [""], []])
@pytest.mark.parametrize("marker", ["2", "left"])
def test_a_marker_column_needs_no_heading_and_may_begin_late(begins, idle, marker):
    eeg = np.tile(EEG, (3, 1))
    rows = [[i / 250, *row, *(idle if i >= begins else [])] for i, row in enumerate(eeg)]
    rows[1400][3:] = [marker]
    recording = read(lines([["time", "C3", "C4"], *rows]))
    assert np.array_equal(recording.eeg, eeg.astype("f4"))
    assert recording.events == (Event(marker, 1400),)
    assert "Column 4 has no heading" in recording.warnings[0]


def test_one_decimal_comma_is_not_taken_for_a_marker():
    rows = [["C3", "C4"], *EEG[:99], ["1.5", "2,5"], *EEG[99:]]
    with pytest.raises(hilbci.HilbciError, match="too many values in line 101"):
        read(lines(rows), sfreq=250)


def test_r_s_row_numbers_have_no_heading():
    rows = [[f'"{i}"', *row] for i, row in enumerate(EEG, start=1)]
    recording = read(lines([["C3", "C4"], *rows]), sfreq=250)
    assert np.array_equal(recording.eeg, EEG.astype("f4"))
