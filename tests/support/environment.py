"""Where the checkout is, and what a test needs of the machine."""

import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
REHAB_HAND = ROOT / "paradigms" / "rehab_hand.toml"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
needs_no_screen = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a screen")
