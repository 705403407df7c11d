"""Sets hilbci up in `.venv`, then runs it. Needs only Python 3.11 or later.

python3 bootstrap.py demo       any hilbci command, with its options
python3 bootstrap.py quick      the quick tests, with any pytest options
python3 bootstrap.py test       all the tests, with any pytest options
python3 bootstrap.py install    only the set-up, with the test, lint and docs tools
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# The commands that run pytest, with their options. The quick tests compute and hardly wait,
# so two workers are enough: each further one would repeat the imports and the shared fixtures.
PYTEST_OPTIONS: dict[str, list[str]] = {
    "quick": ["--ignore=tests/end_to_end", "--numprocesses=2"],
    "test": [],
}
# The optional dependencies that a command needs. A hilbci command needs none.
EXTRAS = {"install": ["test", "lint", "docs"], "quick": ["test"], "test": ["test"]}


def install(extras: list[str]) -> None:
    """Does nothing, and needs no network, where these extras are installed and up to date."""
    state = hashlib.sha256(str(ROOT).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [VENV / f"hilbci-{name}.stamp" for name in ["base", *extras]]
    if all(stamp.exists() and stamp.read_text("ascii") == state for stamp in stamps):
        return
    print(f"Installing hilbci into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    if not stamps[0].exists() and subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Python cannot make a virtual environment. On Debian, install python3-venv.")
    target = f".[{','.join(extras)}]" if extras else "."
    pip: list[str | Path] = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", target]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip says why above. Check the network, and run again.")
    for stamp in stamps:
        stamp.write_text(state, "ascii")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("hilbci needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    name = arguments[0]
    install(EXTRAS.get(name, []))
    if name == "install":
        return 0
    if name in PYTEST_OPTIONS:
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest", *PYTEST_OPTIONS[name], *arguments[1:]]
    else:
        command = [str(PYTHON), "-m", "hilbci", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach the session itself
    signal.signal(signal.SIGINT, lambda *_: None)  # the session gets Ctrl-C too, and ends in order
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
