import sys
from pathlib import Path

import pytest

from support.environment import require_qt

require_qt()  # skips this whole folder, so the imports of Qt come after it


@pytest.fixture(scope="module")
def application():
    from PySide6.QtWidgets import QApplication

    return QApplication.instance() or QApplication(["test", "-platform", "offscreen"])


@pytest.fixture
def console(application, monkeypatch):
    from hilbci.console.window import Console
    from support.widgets import until

    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    window = Console(Path("out"), Path("layout.json"))
    window.show()
    yield window
    window.close()
    until(lambda: window.session is None)
    window.deleteLater()
    assert not errors
