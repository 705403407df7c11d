"""The progress report reads each visit once, and again only if it has changed."""

import shutil
from pathlib import Path

import pytest

from hilbci.analysis.report import kept_figures
from support.environment import ROOT


@pytest.fixture
def read(monkeypatch):
    """The names of the sessions that have been read, from a subject's folder with two."""
    for name in ("first", "second"):
        shutil.copytree(ROOT / "tests/samples/model-3", Path("P01", name))
        Path("P01", name, "session.json").write_text("{}")
    names = []
    figures_of = kept_figures.figures_of

    def noting(parts):
        names.extend(part.stored.folder.name for part in parts)
        return figures_of(parts)

    monkeypatch.setattr(kept_figures, "figures_of", noting)
    return names


def page(cli):
    return Path(cli("report", "P01").json["report"]).read_text("utf-8")


def test_the_second_report_is_the_same_and_reads_no_visit(cli, read):
    first = page(cli)
    assert sorted(read) == ["first", "second"]
    read.clear()
    assert page(cli) == first
    assert read == []


def test_a_changed_recording_or_a_damaged_copy_is_read_again(cli, read):
    page(cli)
    recording = Path("P01/second/session.xdf")
    recording.write_bytes(recording.read_bytes()[:-5000])
    shortened = page(cli)
    assert "never closed" in shortened
    Path("P01/.figures.json").write_text('{"cut')
    assert page(cli) == shortened
