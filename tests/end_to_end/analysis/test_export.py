"""Exports, read back by MNE and checked by the BIDS validator."""

import csv
import json
import subprocess
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

import hilbci
from support.environment import bids_validator


def events_of(raw):
    rows = raw.time_as_index(raw.annotations.onset, use_rounding=True)
    return sorted(zip(rows.tolist(), map(str, raw.annotations.description), strict=True))


def read_bids(result):
    (header,) = (file for file in result["files"] if file.endswith(".vhdr"))
    with mne.utils.use_log_level("error"):
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(header), verbose="error")


def test_every_export_has_the_session_s_samples_and_events(cli, visit):
    result = cli("export", visit.folder, "--bids", "study", "--edf", "a.edf", "--fif", "a.fif").json
    recording = visit.stored.file.load()
    last = len(recording.eeg) - 1
    expected = sorted((min(event.sample, last), event.name) for event in recording.events)
    copies = [
        (hilbci.read_raw(visit.folder), 1e-9),
        (mne.io.read_raw("a.fif", verbose="error"), 1e-9),
        (mne.io.read_raw("a.edf", verbose="error"), np.ptp(recording.eeg, axis=0) / 65535),
        (read_bids(result), 1e-4),
    ]
    for raw, resolution in copies:
        assert (tuple(raw.ch_names), raw.info["sfreq"]) == (recording.ch_names, 250)
        assert (np.abs(raw.get_data().T * 1e6 - recording.eeg) <= resolution).all()
        assert events_of(raw) == expected
    assert all(Path(file).is_file() for file in result["files"])


@pytest.fixture
def awkward(cli):
    """At 256 Hz, with a gap, a missing value, an eye channel and markers that look like code."""
    markers = {10: "=1+1", 20: "<script>", 30: "@home", 40: "-2", 50: "ใช่", 60: '"a,b"'}
    rows = [
        f"{i + 9 * (i > 500)},{'' if i == 700 else 150_000 + i % 11},"
        f"{3 * i % 7},{i % 5},{markers.get(i, '')}"
        for i in range(1023)
    ]
    Path("a.csv").write_text(
        "\n".join(["counter,C3 (uV),=C4 (uV),EOG (uV),marker", *rows]), "utf-8"
    )
    return cli(
        "record",
        "--device",
        "a.csv",
        "--sfreq",
        256,
        "--speed",
        "max",
        "--subject",
        "P-01",
        "--no-report",
    ).json["session"]


def test_the_bids_validator_finds_no_error(cli, refusal, visit, awkward, monkeypatch):
    for session in (visit.folder, awkward):
        cli("export", session, "--bids", "study")
    monkeypatch.setenv("DENO_DIR", str(Path("deno").absolute()))
    monkeypatch.setenv("DENO_NO_UPDATE_CHECK", "1")
    validator = bids_validator()
    found = json.loads(
        subprocess.run([validator, "study", "--json"], capture_output=True, text=True).stdout
    )
    assert [issue for issue in found["issues"]["issues"] if issue["severity"] == "error"] == []
    assert sorted(found["summary"]["subjects"]) == ["P01", "anonymous"]
    assert "exists, and is kept" in cli("export", awkward, "--bids", "study").json["error"]


def test_no_cell_of_a_bids_table_is_a_formula(cli, awkward):
    result = cli("export", awkward, "--bids", "study").json
    cells = []
    for table in Path("study").rglob("*.tsv"):
        cells += [
            cell
            for row in csv.reader(table.read_text("utf-8-sig").splitlines(), delimiter="\t")
            for cell in row
        ]
    assert {"'=1+1", "'@home", "'=C4", "-2", "<script>"} < set(cells)
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert [name for _, name in events_of(read_bids(result))] == [
        "'=1+1",
        "<script>",
        "'@home",
        "-2",
        "ใช่",
        "a,b",
        "BAD_gap",
    ]


def test_edf_says_what_it_could_not_hold(cli, awkward):
    warnings = " ".join(cli("export", awkward, "--edf", "a.edf").json["warnings"])
    assert ("1 samples are filled in" in warnings, "1 samples are added" in warnings) == (
        True,
        True,
    )
    raw, original = mne.io.read_raw("a.edf", verbose="error"), hilbci.read_recording(awkward)
    np.testing.assert_allclose(raw.get_data(stop=700)[:2].T * 1e6, original.eeg[:700], atol=1e-3)
    assert {(10, "=1+1"), (50, "ใช่"), (501, "BAD_gap"), (700, "BAD_missing")} < set(events_of(raw))


def test_nothing_is_overwritten_or_half_written(refusal, visit):
    Path("a.fif").write_text("mine", "utf-8")
    assert "exists, and is kept" in refusal(
        "export", visit.folder, "--edf", "a.edf", "--fif", "a.fif"
    )
    assert "Give one with --subject" in refusal(
        "export", visit.folder, "--bids", "study", "--subject", "../x"
    )
    assert "Say what to write" in refusal("export", visit.folder)
    assert [file.name for file in Path().iterdir()] == ["a.fif"]
