"""Reports of sessions and of subjects."""

import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import mne
import numpy as np
import pytest

from hilbci.analysis.report.decoding import kappa_over_time
from hilbci.analysis.report.erd import measure_rhythms
from hilbci.analysis.report.visit import Visit
from hilbci.core.scene import Action
from support.gdf import gdf_bytes
from support.sessions import Therapist, heading, marker_samples, simulate

SCRIPT = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.pictures, self.addresses = set(), "", [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pictures += [value for name, value in attributes if name == "alt"]
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def report(cli, path):
    result = cli("report", path, "--out", "report.html").json
    return " ".join(result["summary"]), Page(result["report"])


def test_a_session_s_report_opens_with_what_happened_and_needs_no_network(cli, visit):
    summary, page = report(cli, visit.folder)
    right = round(20 * visit.outcome.score.accuracy)
    for words in (
        "The person had control",
        f"{right} of 20 cues and rests were recognised",
        "guessing can reach 70%",
        "The signal was good",
        f"rehab_sim moved in {visit.outcome.trials_moved} of 10",
        "Nothing went wrong",
    ):
        assert words in summary
    assert "Caution" not in summary
    assert page.pictures == [
        "Movement by run",
        "Feedback trials",
        "Where control comes from",
        "Brain rhythms (ERD)",
        "Time and frequency",
        "Scalp patterns",
    ]
    assert [address[:14] for address in page.addresses] == ["data:image/png"] * 6
    assert "simulated person" in page.text
    assert f"{visit.outcome.latency_ms['p99']:.1f} ms at the 99th" in page.text
    seconds, curve = kappa_over_time(Visit(visit.stored))
    assert (seconds[-1], curve[-1]) == (4, 1)


@pytest.mark.parametrize(
    ("name", "settings", "picture", "words"),
    [
        (
            "ssvep",
            ("calibration.trials=15", "feedback.trials=5"),
            "Spectra",
            "of 5 trials were correct",
        ),
        (
            "ssvep",
            ("calibration.trials=15", "mode=self_paced", "self_paced.duration=20"),
            "Decoding over time",
            "Control",
        ),
        ("eye_state", ("feedback.trials=2",), "Decoding over time", "No robot was used"),
        (
            "yes_no",
            ("calibration.trials=20", "feedback.trials=2", "device.skill=0"),
            "Brain rhythms (ERD)",
            "0 yes, 0 no and 2 undecided",
        ),
        (
            "screening",
            ("calibration.trials=10", "device.skill=0"),
            "Brain rhythms (ERD)",
            "Control was not shown",
        ),
    ],
)
def test_each_kind_of_session_gets_its_own_plots(cli, tmp_path, name, settings, picture, words):
    summary, page = report(cli, simulate(tmp_path, *settings, paradigm=name).folder)
    assert (picture in page.pictures, words in summary) == (True, True)


def test_an_aborted_or_crashed_session_gets_a_report(cli, tmp_path, visit):
    stopped = simulate(tmp_path, therapist=Therapist((heading("Checking"), Action.STOP)))
    assert "stopped the session early" in report(cli, stopped.folder)[0]
    raw = (visit.folder / "session.xdf").read_bytes()
    Path("crashed").mkdir()
    Path("crashed/session.xdf").write_bytes(raw[: len(raw) * 9 // 10])
    summary, page = report(cli, "crashed")
    assert ("never closed" in summary, "Feedback trials" in page.pictures) == (True, True)


def test_notes_markers_and_names_stay_text(cli):
    Path("a.csv").write_text(
        "C3 (uV),C4 (uV),marker\n"
        + "".join(f"{i % 7},{i % 5},{SCRIPT * (i == 9)}\n" for i in range(1500)),
        "utf-8",
    )
    result = cli(
        "record", "--device", "a.csv", "--sfreq", 250, "--speed", "max", "--note", f"ผู้ป่วย {SCRIPT}"
    ).json
    page = Page(result["report"])
    assert ("script" in page.tags, page.text.count(SCRIPT), "ผู้ป่วย" in page.text) == (False, 2, True)


def test_a_file_that_is_no_report_is_kept(refusal, visit):
    Path("notes.html").write_text("mine", "utf-8")
    assert "is kept" in refusal("report", visit.folder, "--out", "notes.html")
    assert "holds no session" in refusal("report", ".")


@pytest.mark.parametrize(
    ("source", "expected"),
    [("muscle", "Muscles follow the cue"), ("eyes", "The eyes follow the cue")],
)
def test_decoding_that_rests_on_eyes_or_muscles_is_pointed_out(cli, tmp_path, source, expected):
    rng = np.random.default_rng(0)
    counts, events = rng.normal(0, 40, (250 * 205, 3)), []
    for trial in range(24):
        cue = slice(1000 + 2000 * trial, 2000 + 2000 * trial)
        events.append((cue.start + 1, 769 + trial % 2))
        if source == "muscle":
            counts[cue, trial % 2] *= 1.7
        else:
            counts[cue, 2] += (-150, 150)[trial % 2]
    Path("a.gdf").write_bytes(gdf_bytes(counts.astype("<i2"), ["C3", "C4", "F7"], 250, events))
    summary, _ = report(cli, simulate(tmp_path, device="a.gdf").folder)
    assert re.findall("(?:Muscles|The eyes) follow the cue", summary) == [expected]


def test_erd_of_the_graz_session_agrees_with_mne(tmp_path, data):
    session = simulate(tmp_path, "calibration.trials=20", device=data / "graz/sample.gdf")
    ours = measure_rhythms(Visit(session.stored))
    raw = mne.io.read_raw_gdf(data / "graz/sample.gdf", preload=True, verbose="error")
    assert len(ours.labels) == 40
    for band, edges in {"mu": (8, 13), "beta": (13, 30)}.items():
        # An FIR filter and the Hilbert envelope; hilbci squares a Butterworth filter's output.
        sharp = {"l_trans_bandwidth": 1.5, "h_trans_bandwidth": 1.5, "verbose": "error"}
        envelope = (
            raw.copy()
            .filter(edges[0] + 1, edges[1] - 1, **sharp)
            .apply_hilbert(envelope=True)
            .get_data()
        )
        for label, code in {"left": "769", "right": "770"}.items():
            cues = raw.time_as_index(
                raw.annotations.onset[raw.annotations.description == code], use_rounding=True
            )
            assert np.array_equal(cues, marker_samples(session.stored, code))
            at = (
                cues[:, None, None]
                + np.rint(256 * ours.seconds).astype(int)[:, None]
                + np.arange(-32, 32)
            )
            power = (envelope[:, at] ** 2).mean(axis=(1, 3)).T
            theirs = 100 * (power / power[ours.seconds < -0.12].mean(axis=0) - 1)
            found = ours.curve(band, label)
            assert np.corrcoef(found.ravel(), theirs.ravel())[0, 1] > 0.95
            assert np.abs(found - theirs).mean() < 6


def test_progress_over_visits(cli, tmp_path):
    for seed, skill in enumerate((0, 0.5, 1)):
        session = simulate(
            tmp_path,
            "calibration.trials=10",
            "feedback.trials=20",
            f"device.skill={skill}",
            "device.channels=C3,Cz,C4",
            subject="P01",
            seed=seed,
        )
    shutil.copytree(session.folder, tmp_path / "P01/torn")
    (tmp_path / "P01/torn/session.xdf").write_bytes(b"XDF:")
    result = cli("report", tmp_path / "P01").json
    summary = " ".join(result["summary"])
    assert re.search(
        r"to 100% at the last, more than chance explains.* The trend is \+\d+", summary
    )
    assert re.search(
        r"ERD for the left arm went from [+-]\d+% to -[4-7]\d%, more than chance", summary
    )
    assert ("3 session(s)" in summary, "Left hand: 45 trials" in summary, "torn" in summary) == (
        True,
    ) * 3
    assert (Path(result["report"]), len(Page(result["report"]).pictures)) == (
        tmp_path / "P01/report.html",
        1,
    )
