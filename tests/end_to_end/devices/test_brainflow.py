"""BrainFlow's own drivers, against an emulated board and a recording."""

import os
from contextlib import closing
from pathlib import Path

import hilbci
from hilbci.core.clock import WallClock
from hilbci.devices.boards.brainflow import BrainFlowDevice, BrainFlowSettings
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


def test_the_marker_row_gives_events():
    clock = WallClock()
    with closing(BrainFlowDevice(BrainFlowSettings(board="synthetic"), 0)) as device:
        device.start(clock)
        read_until(device, clock, len)
        device._session.insert_marker(2.5)
        last = read_until(device, clock, lambda chunks: any(c.markers for c in chunks))
    (chunk,) = (chunk for chunk in last if chunk.markers)
    (marker,) = chunk.markers
    assert (marker.name, marker.time in chunk.timestamps) == ("2.5", True)


def test_brainflow_loads_without_pkg_resources(spawn, monkeypatch):
    Path("pkg_resources.py").write_text("raise ImportError('gone from setuptools')", "utf-8")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    settings = sets("device.board=synthetic")
    assert spawn("check", "--device", "brainflow", "--seconds", 1, *settings).wait(120) == 0
