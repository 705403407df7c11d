"""What the user is told when a compiled library does not load."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hilbci.system.libraries import debian_package, load_advice, missing_libraries
from support.environment import require


@pytest.mark.parametrize(
    ("library", "package"),
    [
        ("libxcb-icccm.so.4", "libxcb-icccm4"),
        ("libxcb-keysyms.so.1", "libxcb-keysyms1"),
        ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0"),
        ("libEGL.so.1", "libegl1"),
        ("libglib-2.0.so.0", "libglib2.0-0"),
    ],
)
def test_a_library_s_package(library, package):
    assert debian_package(library) == package


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's loader")
def test_the_library_that_is_really_missing_is_named():
    require(shutil.which("g++"), "g++")
    Path("a.cpp").write_text("int a() { return 0; }", "utf-8")
    build = ["g++", "-shared", "a.cpp", "-o"]
    subprocess.run([*build, "libgone.so.4", "-Wl,-soname,libgone.so.4"], check=True)
    subprocess.run([*build, "plugin.so", "-Wl,--no-as-needed", "libgone.so.4"], check=True)
    Path("libgone.so.4").unlink()
    assert missing_libraries(Path("plugin.so").absolute()) == ["libgone.so.4"]


def test_advice_to_reinstall_leaves_the_other_packages_alone():
    assert load_advice("brainflow").endswith("--force-reinstall --no-deps brainflow")
