"""How to install one of hilbci's optional parts, on this computer."""

import sys
from pathlib import Path

_CHECKOUT = Path(__file__).parent.parent.parent


def install_advice(extra: str) -> str:
    """A sentence with the command. It names this very Python, and a checkout by its folder."""
    target = f'"hilbci[{extra}]"'
    if (_CHECKOUT / "pyproject.toml").is_file() and (_CHECKOUT / "paradigms").is_dir():
        target = f'--editable "{_CHECKOUT}[{extra}]"'
    return f"Run: {pip_command(target)}"


def pip_command(arguments: str) -> str:
    """The command that installs something into this very Python."""
    python = sys.executable
    if " " in python:
        python = f'"{python}"'
    return f"{python} -m pip install {arguments}"
