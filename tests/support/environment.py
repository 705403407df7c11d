"""Where the checkout is, and what a test needs of the machine."""

import ctypes
import importlib
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
REHAB_HAND = ROOT / "paradigms" / "rehab_hand.toml"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def require(present, what):
    __tracebackhide__ = True  # so that a skip names its test
    if present:
        return
    if os.environ.get("CI") == "true":
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}", allow_module_level=True)


def require_qt():
    """Qt's wheels do not bring all the libraries that they load."""
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        require(False, f"the system libraries of Qt ({error})")


def bids_validator():
    program = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    require(program, "the BIDS validator")
    return program


IS_WINE = sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
needs_no_screen = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a screen")
