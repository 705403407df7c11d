"""The fixtures that tests in several folders share, and the order in which the tests run."""

import json
import os
import shutil
import subprocess
import sys
import uuid
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from hilbci.analysis.evaluate.dataset import narrow
from hilbci.cli.app import main
from hilbci.core.events import Epoch
from hilbci.core.signal import Chunk
from hilbci.decoding.fit.examples import Labelled
from hilbci.decoding.model.file import load_model
from hilbci.recording.recorder import Recorder
from hilbci.transport.liblsl import LOOPBACK
from support.environment import ROOT, require
from support.hardware import plugged_in
from support.outside_stream import outlet_of
from support.processes import wait_for_line
from support.sessions import sets, simulate, stored_entries
from support.small_xdf import EEG, INFO

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# The end-to-end tests in these folders mostly wait in real time. The others compute.
_WAITING = {"actuators", "cli", "console", "devices", "emulators", "tools"}


def pytest_collection_modifyitems(items):
    """Spreads the files that wait among those that compute, so that no core is idle.

    The quick tests come last, and fill the end of a parallel run.
    """
    end_to_end = ROOT / "tests" / "end_to_end"
    files = dict.fromkeys(item.path for item in items)
    slow = [file for file in files if end_to_end in file.resolve().parents]
    waiting = [file for file in slow if file.parent.name in _WAITING]
    computing = [file for file in slow if file not in waiting]
    places = {}
    for group in (waiting, computing):
        for index, file in enumerate(group):
            places[file] = index / len(group)
    items.sort(key=lambda item: places.get(item.path, 1))


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No screen, no sound, and LSL on 127.0.0.1 under a session id of this run's own."""
    config = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    config.write_text(f"{LOOPBACK}SessionID = {uuid.uuid4()}\n", "utf-8")
    with pytest.MonkeyPatch.context() as patch, threadpool_limits(1):
        patch.setenv("LSLAPICFG", str(config))
        patch.setenv("SDL_AUDIODRIVER", "dummy")
        # The workers fill the cores already, so threads in their child processes would only spin.
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        for name in (
            "DISPLAY",
            "WAYLAND_DISPLAY",
            "SDL_VIDEODRIVER",
            "QT_QPA_PLATFORM",
            "FORCE_COLOR",
        ):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def data():
    folder = (ROOT / os.environ.get("HILBCI_TEST_DATA", "../shared/data")).resolve()
    require(folder.is_dir(), "the public recordings; see docs/contributing.md")
    return folder


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process, with --json."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hilbci", *map(str, arguments), "--json"])
        with pytest.raises(SystemExit) as exit_info:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=exit_info.value.code or 0, json=json.loads(out), err=err)

    return run


@pytest.fixture
def refusal(cli):
    """The one message with which a command is refused."""

    def run(*arguments):
        result = cli(*arguments)
        assert result.code == 2
        assert result.err == f"Error: {result.json['error']}\n"
        assert not Path("recordings").exists()
        return result.json["error"]

    return run


@pytest.fixture(scope="session")
def visit(tmp_path_factory, isolated):
    """A finished session of a skilled simulated person, with a 16-channel cap at 250 Hz.

    No other test uses its seed, so its model always meets noise and cues that are new to it.
    """
    out = tmp_path_factory.mktemp("visit")
    return simulate(out, "device.skill=1", "calibration.trials=20", "feedback.trials=10", seed=100)


@pytest.fixture(scope="module")
def model(visit):
    """The model that `visit` trained."""
    return load_model(visit.folder)


@pytest.fixture(scope="module")
def labelled(visit, model):
    """The recording and trials of `visit`, on the channels of its model."""
    recording = visit.stored.file.load()
    trials = [
        [Epoch(e["label"], e["start"], e["stop"]) for e in t["epochs"]]
        for t in stored_entries(visit.stored, "trial")
    ]
    return narrow(Labelled(recording, trials), model.channels)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The bytes of a small session file: ten batches of ten samples, each with a marker."""
    path = tmp_path_factory.mktemp("xdf") / "session.xdf"
    recorder = Recorder(path, INFO, datetime.now())
    for start in range(0, 100, 10):
        recorder.add_chunk(Chunk(EEG[start : start + 10], np.arange(start, start + 10) / 10, 0.0))
        recorder.mark("769", start / 10, start)
        recorder.commit_if_due(start / 10 + 1)
    recorder.close()
    return path.read_bytes()


@pytest.fixture
def spawn():
    """Starts hilbci in other processes, and kills those that are left."""
    processes = []

    def start(*arguments, prepare="pass", **options):
        defaults = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        command = [
            sys.executable,
            "-c",
            f"{prepare}; from hilbci.cli.app import main; main()",
            *map(str, arguments),
        ]
        processes.append(subprocess.Popen(command, text=True, **{**defaults, **options}))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def xvfb(monkeypatch):
    require(shutil.which("Xvfb") and shutil.which("xdotool"), "Xvfb and xdotool")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        "1280x720x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        yield
        server.terminate()


@pytest.fixture
def plug(monkeypatch):
    """Serves an emulated actuator until the test ends, with a patient heartbeat."""
    monkeypatch.setattr("hilbci.actuators.rehab_serial.HEARTBEAT_SECONDS", 1.5)
    monkeypatch.setattr("hilbci.emulators.arduino_arm._HEARTBEAT_SECONDS", 1.5)
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(plugged_in(*arguments))


@pytest.fixture
def publish():
    """Opens LSL outlets until the test ends. The arguments are those of `pylsl.StreamInfo`."""
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(outlet_of(*arguments, **options))


@pytest.fixture
def emulate(spawn):
    """Starts an amplifier's emulator. `port` is what to set `device.port` to."""

    def start(*arguments, name="gnautilus"):
        process = spawn("emulate", name, "--seed", 1, *sets("device.skill=1"), *arguments)
        process.port = wait_for_line(process, "Streaming").strip().rpartition("=")[2]
        return process

    return start


@pytest.fixture
def no_pictures(monkeypatch):
    """A report is put together whole, but the slow rendering of its figures is left out."""
    monkeypatch.setattr(
        "matplotlib.backends.backend_agg.FigureCanvasAgg.print_png", lambda *_, **__: None
    )
