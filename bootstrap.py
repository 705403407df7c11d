"""Sets hilbci up in `.venv`, then runs it. Needs only Python 3.11 or later.

python3 bootstrap.py demo       any hilbci command, with its options
python3 bootstrap.py test       the tests, with any pytest options
python3 bootstrap.py install    only the set-up, with the test and lint tools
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


def install(extras: list[str]) -> None:
    """Does nothing, and needs no network, where these extras are installed and up to date."""
    state = hashlib.sha256(str(ROOT).encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [VENV / f"hilbci-{name}.stamp" for name in ["base", *extras]]
    if all(stamp.exists() and stamp.read_text() == state for stamp in stamps):
        return
    print(f"Installing hilbci into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    if not stamps[0].exists() and subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Python cannot make a virtual environment. On Debian, install python3-venv.")
    target = f".[{','.join(extras)}]" if extras else "."
    pip: list[str | Path] = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", target]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip says why above. Check the network, and run again.")
    for stamp in stamps:
        stamp.write_text(state)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("hilbci needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    install({"install": ["test", "lint"], "test": ["test"]}.get(arguments[0], []))
    if arguments[0] == "install":
        return 0
    command = [str(PYTHON), "-m", "hilbci", *arguments]
    if arguments[0] == "test":
        os.chdir(ROOT)
        command[2:4] = ["pytest"]
    if os.name != "nt":
        os.execv(PYTHON, command)  # so that signals reach the session itself
    signal.signal(signal.SIGINT, lambda *_: None)  # the session gets Ctrl-C too, and ends in order
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
