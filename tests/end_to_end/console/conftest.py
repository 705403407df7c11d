import sys
from pathlib import Path

import pytest
from PySide6.QtWidgets import QApplication

from hilbci.console.window import Console
from support.widgets import until


@pytest.fixture(scope="module")
def application():
    return QApplication.instance() or QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def console(application, monkeypatch):
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    window = Console(Path("out"), Path("layout.json"))
    window.show()
    yield window
    window.close()
    until(lambda: window.session is None)
    window.deleteLater()
    assert not errors
