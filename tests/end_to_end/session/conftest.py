"""The fixtures that the tests of whole sessions share."""

import pytest


@pytest.fixture
def no_pictures(monkeypatch):
    """A report is put together whole, but the slow rendering of its figures is left out."""
    monkeypatch.setattr(
        "matplotlib.backends.backend_agg.FigureCanvasAgg.print_png", lambda *_, **__: None
    )
