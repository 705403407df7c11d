"""Says what is really missing when a package does not load, and how to install it."""

import ctypes
import os
import platform
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

_CHECKOUT = Path(__file__).parent.parent.parent
_WINDOWS_RUNTIME = ("msvcp140.dll", "vcruntime140.dll", "vcruntime140_1.dll")
_QT_ON_X11 = "Qt/plugins/platforms/libqxcb.so"
# Debian's packages that are not named after their library.
_PACKAGES = {"libglib-2.0": "libglib2.0-0", "libgthread-2.0": "libglib2.0-0"}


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


def load_advice(package: str) -> str:
    """A sentence on what to do when the library in this Python package cannot be loaded."""
    missing = _missing_windows_runtime()
    if missing:
        return (
            f"Windows lacks {', '.join(missing)}. Install Microsoft's Visual C++ Redistributable "
            f"for {platform.machine()}, and start again."
        )
    # Without --no-deps, pip would also replace the packages that work.
    return f"Run: {pip_command(f'--force-reinstall --no-deps {package}')}"


def console_library_problem() -> str:
    """Say which of the system's libraries Qt needs for an X11 screen and lacks, or return ""."""
    chooses_platform = os.environ.get("QT_QPA_PLATFORM", "xcb") != "xcb"
    if not sys.platform.startswith("linux") or chooses_platform or "WAYLAND_DISPLAY" in os.environ:
        return ""
    qt = find_spec("PySide6")
    if qt is None or qt.origin is None:
        return ""
    missing = missing_libraries(Path(qt.origin).parent / _QT_ON_X11)
    if not missing:
        return ""
    packages = " ".join(dict.fromkeys(map(debian_package, missing)))
    return (
        f"The console needs {', '.join(missing)}. On Debian or Ubuntu, run: "
        f"sudo apt install {packages}"
    )


def missing_libraries(library: Path) -> list[str]:
    """The libraries that this one needs, and that Linux's loader does not find."""
    ldd = shutil.which("ldd")
    if ldd is None:
        return []
    listing = subprocess.run(
        [ldd, library], capture_output=True, env={**os.environ, "LC_ALL": "C"}, check=False
    )
    missing = re.findall(r"(\S+) => not found", listing.stdout.decode(errors="replace"))
    return sorted(set(missing))


def debian_package(library: str) -> str:
    """`libxcb-icccm.so.4` is in `libxcb-icccm4`, and `libdbus-1.so.3` in `libdbus-1-3`."""
    name, _, version = library.lower().partition(".so.")
    if name in _PACKAGES:
        return _PACKAGES[name]
    if name[-1].isdigit():
        return f"{name}-{version}"
    return f"{name}{version}"


def _missing_windows_runtime() -> list[str]:
    if sys.platform != "win32":
        return []
    missing = []
    for name in _WINDOWS_RUNTIME:
        try:
            ctypes.CDLL(name)
        except OSError:
            missing.append(name.upper().replace(".DLL", ".dll"))
    return missing
