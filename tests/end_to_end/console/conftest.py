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
    from support.widgets import one_in_ten, until

    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    window = Console(Path("out"), Path("layout.json"))
    # Painting the plots costs more than the session does, so they get one refresh in ten.
    monkeypatch.setattr(window.monitor, "draw", one_in_ten(window.monitor.draw))
    window.show()
    yield window
    window.close()
    until(lambda: window.session is None)
    window.deleteLater()
    assert not errors


@pytest.fixture
def hurry(monkeypatch):
    """Makes the simulated person live `speed` times as fast. Each session has the next seed."""
    from hilbci.console.session_process import SessionProcess

    def set_speed(speed):
        def faster(job):
            seed = len(list(Path().glob("out/*/2*")))
            return SessionProcess(job | {"speed": speed, "seed": seed})

        monkeypatch.setattr("hilbci.console.window.SessionProcess", faster)

    return set_speed
