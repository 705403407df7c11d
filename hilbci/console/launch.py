"""Starts the console, or says what is missing."""

import os
import signal
import sys
from pathlib import Path

from hilbci.core.errors import HilbciError
from hilbci.system.libraries import console_library_problem, install_advice


def run_console(settings: Path | None, out: Path) -> None:
    """Open the console, and return when it is closed. Call it on the main thread.

    `settings` is a saved set-up to load, and `out` the folder of subjects. Raises `HilbciError` if
    there is no screen, or Qt is not installed.
    """
    _check_screen()
    try:
        from PySide6.QtCore import QStandardPaths
        from PySide6.QtWidgets import QApplication

        from hilbci.console.window import Console
    except ImportError as error:
        raise HilbciError(
            f"The console cannot be loaded ({error}). {install_advice('console')}"
        ) from None
    application = QApplication(["hilbci"])
    memory = Path(
        QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppConfigLocation)
    )
    console = Console(out, memory / "layout.json")
    if settings:
        console.load(settings)
    console.show()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: console.close())
    application.exec()


def _check_screen() -> None:
    """Refuse a missing screen with a message, since Qt would abort the whole process."""
    if not sys.platform.startswith("linux"):
        return
    is_chosen = "QT_QPA_PLATFORM" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if not (is_chosen or os.environ.get("DISPLAY")):
        raise HilbciError(
            "There is no screen for the console. Connect one, or use `hilbci paradigm`."
        )
    if problem := console_library_problem():
        raise HilbciError(problem)
