"""BIDS datasets that others have made."""

from pathlib import Path

import edfio
import numpy as np
import pytest

import hilbci
from hilbci.analysis.evaluate.dataset import Selection, load_dataset
from hilbci.analysis.evaluate.sifting import recordings_among
from hilbci.recording.cues import find_cues
from hilbci.recording.formats.content import NO_HINTS
from support.foreign_files import EEG, SFREQ, pairs, write_edf

EVENTS = "onset\tduration\ttrial_type\tvalue\n1.5625\t0\tleft\t1\n3.90625\tn/a\tright\t2\n"


def write_run(subject, task="mi", events=EVENTS, bad="", annotations=None):
    stem = f"data/sub-{subject}/eeg/sub-{subject}_task-{task}"
    write_edf(f"{stem}_eeg.edf", annotations=annotations, eeg=EEG * int(subject))
    if events:
        Path(f"{stem}_events.tsv").write_text(events, "utf-8")
    rows = ["name\ttype\tunits\tstatus"]
    for name in ("C3", "Cz", "C4"):
        rows.append(f"{name}\tEEG\tµV\t{'bad' if name == bad else 'good'}")
    Path(f"{stem}_channels.tsv").write_text("\n".join(rows), "utf-8")
    return Path(f"{stem}_eeg.edf")


def test_the_table_s_events_replace_the_file_s_own_whose_names_still_work():
    own = [edfio.EdfAnnotation(200 / SFREQ, None, "T1"), edfio.EdfAnnotation(8, None, "T2")]
    write_run("01", annotations=own)
    recording = hilbci.read_recording("data")
    assert pairs(recording) == [("left", 200), ("right", 500)]
    assert "1 of the file's events are not in" in recording.warnings[0]
    cues, _ = find_cues(recording, {"T1": "a", "2": "b"})
    assert [(cue.name, cue.sample) for cue in cues] == [("a", 200), ("b", 500)]


def test_one_trial_type_is_split_by_its_values_and_a_table_may_serve_all_runs():
    file = write_run("01", events="")
    shared = EVENTS.replace("left", "cue").replace("right", "cue")
    Path("data/task-mi_events.tsv").write_text(shared, "utf-8")
    assert pairs(hilbci.read_recording(file)) == [("cue/1", 200), ("cue/2", 500)]


def test_a_bad_channel_is_left_out_unless_it_is_asked_for():
    file = write_run("01", bad="Cz")
    recording = hilbci.read_recording(file)
    np.testing.assert_allclose(recording.eeg, EEG[:, [0, 2]], atol=1e-2)
    assert "Marked as bad, and left out: Cz" in recording.warnings[0]
    assert hilbci.read_recording(file, eeg_channels=["Cz"]).ch_names == ("Cz",)


def test_a_folder_gives_its_people_s_cued_runs_on_the_channels_that_are_good_in_all(refusal):
    runs = [write_run("01"), write_run("02", bad="C4")]
    write_run("02", task="rest", events="")
    files, (note,) = recordings_among([Path("data")], NO_HINTS, {})
    assert (files, "sub-02_task-rest_eeg.edf" in note) == (runs, True)
    parts = load_dataset(files, Selection()).parts
    assert [part.person for part in parts] == ["sub-01", "sub-02"]
    assert {part.recording.ch_names for part in parts} == {("C3", "Cz")}
    assert "holds 3 recordings" in refusal("info", "data")


@pytest.mark.parametrize(
    ("events", "expected"),
    [(EVENTS.replace("1.5625", "soon"), "'soon' in line 2"), ("a\tb\n1\t2", "no column 'onset'")],
)
def test_a_bad_table_is_named(refusal, events, expected):
    message = refusal("info", write_run("01", events=events))
    assert "_events.tsv" in message
    assert expected in message


def events_table(**columns):
    rows = [["onset", *columns], *zip(range(1, 5), *columns.values(), strict=True)]
    return "\n".join("\t".join(map(str, row)) for row in rows)


def names_in(file, **hints):
    return [event.name for event in hilbci.read_recording(file, **hints).events]


HANDS = ["left", "right", "left", "right"]


@pytest.mark.parametrize(
    "beside", [{}, {"value": [1] * 4}, {"trial_type": ["n/a"] * 4}, {"code": [7, 8, 7, 8]}]
)
def test_the_only_column_of_classes_names_the_events(beside):
    file = write_run("01", events=events_table(**beside, hand=HANDS, rt=[0.3, 0.3, 0.4, 0.4]))
    assert names_in(file) == HANDS
    assert "named by the column hand" in hilbci.read_recording(file).warnings[0]


@pytest.mark.parametrize("beside", [{"value": [1, 1, 2, 2]}, {"response": sorted(HANDS)}])
def test_among_several_columns_the_user_chooses(refusal, beside):
    file = write_run("01", events=events_table(Hand=HANDS, **beside))
    assert set(names_in(file)).isdisjoint(HANDS)
    assert "add --event-channel hand" in hilbci.read_recording(file).warnings[0]
    assert names_in(file, event_channel="Hand") == HANDS
    assert "(onset, hand, " in refusal("info", file, "--event-channel", "foot")


@pytest.mark.parametrize("column", ["trial_type", "value", "annotation"])
@pytest.mark.parametrize("cut", ["discontinuity", "Boundary", "New Segment/"])
def test_a_cut_in_the_table_is_a_gap(column, cut):
    file = write_run("01", events=events_table(**{column: ["left", cut, "right", "left"]}))
    assert names_in(file) == ["left", "right", "left"]
    assert hilbci.read_recording(file).gaps == {2 * SFREQ: 0}


def test_a_label_may_have_a_plus():
    write_run("01", task="left+right")
    assert names_in("data") == ["left", "right"]


def test_the_table_names_channels_that_the_file_only_numbers():
    file = write_run("01", bad="Cz")
    raw = file.read_bytes()
    numbered = b"".join(f"EEG {number:03}".ljust(16).encode() for number in range(3))
    file.write_bytes(raw[:256] + numbered + raw[304:])
    assert hilbci.read_recording(file).ch_names == ("C3", "C4")


def test_the_table_does_not_rename_electrodes():
    file = write_run("01")
    table = file.with_name("sub-01_task-mi_channels.tsv")
    table.write_text("name\ttype\nO1\tEEG\nOz\tEEG\nO2\tEEG", "utf-8")
    assert hilbci.read_recording(file).ch_names == ("C3", "Cz", "C4")
