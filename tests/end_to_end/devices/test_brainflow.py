"""BrainFlow's own drivers, against an emulated board and a recording."""

import os
from contextlib import closing
from pathlib import Path

import numpy as np

import hilbci
from hilbci.core.clock import WallClock
from hilbci.devices.brainflow import BrainFlowDevice, BrainFlowSettings
from hilbci.transport.brainflow import board_ids, describe_board
from support.cyton import cyton_at
from support.environment import needs_posix
from support.sessions import sets

PATIENT = "device.block_interval=1"


def read_until(device, clock, is_enough):
    chunks = []
    give_up = clock.now() + 60
    while not is_enough(chunks):
        assert clock.now() < give_up
        chunks += device.read(clock.now() + 0.05)
    return chunks


@needs_posix
def test_a_daisy_s_lost_packet_is_one_short_gap(cli):
    port = Path("dongle").absolute()
    with cyton_at(port, lost=[100, 201]):
        settings = sets(f"device.port={port}", PATIENT)
        result = cli("record", "--device", "cyton_daisy", "--seconds", 2, "--no-report", *settings)
    assert hilbci.read_recording(result.json["session"]).gaps == {50: 1, 99: 1}


@needs_posix
def test_a_board_is_joined_again_after_its_dongle_was_pulled():
    port = Path("dongle").absolute()
    settings = BrainFlowSettings(board="cyton_daisy", port=str(port))
    clock = WallClock()
    with cyton_at(port):
        device = BrainFlowDevice(settings, 0)
        device.start(clock)
        read_until(device, clock, len)
    with closing(device):
        read_until(device, clock, lambda chunks: device.silence() and not device.read(0))
        with cyton_at(port, first=5000):
            assert read_until(device, clock, len)[0].gap is not None
            device.close()


def test_the_marker_row_gives_events(cli):
    layout = describe_board(board_ids()["cyton"])
    data = np.zeros((400, layout.n_rows))
    data[:, list(layout.eeg_rows)] = np.random.default_rng(0).normal(0, 9, (400, 8))
    data[:, layout.counter_row] = np.arange(400) % 256
    data[:, layout.time_row] = 1.7e9 + np.arange(400) / layout.sfreq
    data[[40, 41, 150], layout.marker_row] = [7, 7, 2.5]
    np.savetxt("board.csv", data, "%.6f", "\t")
    board = ("device.board=playback", "device.file=board.csv", "device.master_board=cyton")
    result = cli("record", "--device", "cyton", "--seconds", 1, *sets(*board, PATIENT)).json
    events = hilbci.read_recording(result["session"]).events
    assert [(e.name, e.sample) for e in events] == [("7", 40), ("7", 41), ("2.5", 150)]


def test_brainflow_loads_without_pkg_resources(spawn, monkeypatch):
    Path("pkg_resources.py").write_text("raise ImportError('gone from setuptools')", "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    settings = sets("device.board=synthetic")
    assert spawn("check", "--device", "brainflow", "--seconds", 1, *settings).wait(120) == 0
