"""The serial and MQTT drivers, against emulators in other processes and the real firmware."""

import shutil
import subprocess
import threading
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import hilbci
from hilbci.config.broker import BrokerSettings
from hilbci.emulators.ports import TerminalPort
from hilbci.transport import mqtt
from support.broker import mosquitto, secure_mosquitto
from support.devices import printing, read_samples, started
from support.environment import ROOT, needs_posix, require
from support.frames import frame
from support.sessions import NO_WAITS, Therapist, heading, run, sets, stored_entries

PATIENT = "device.block_interval=1"
UV_PER_COUNT = 3.3e6 / 4096 / 2000


@needs_posix
@pytest.mark.parametrize(
    ("line", "settings", "expected"),
    [
        (lambda n: b"2148,1948\r\n", {}, {"O1": 100 * UV_PER_COUNT, "O2": -100 * UV_PER_COUNT}),
        (lambda n: b"2148\n", {"gain": 1000, "offset": 2000}, {"O1": 296 * UV_PER_COUNT}),
        (lambda n: b"%d;2048;2049\n" % n, {}, {"O1": 0, "O2": UV_PER_COUNT}),
        (lambda n: b"t:%d O1:-0.5\n" % (5 * n), {"unit": "mV", "channels": "-,Oz"}, {"Oz": -500}),
    ],
)
def test_plain_lines_become_microvolts(line, settings, expected):
    with printing(line) as port, started("esp32", port=port, **settings) as (device, clock):
        row = read_samples(device, clock, 10)[-1].eeg[-1]
    assert dict(zip(device.info.ch_names, row, strict=True)) == pytest.approx(expected)


@needs_posix
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b"", "sends nothing"),
        (b"hello\n", "sends no samples that hilbci knows"),
        (b"7,7,7\n", "sends 3 values a sample"),
        (b"-3.5,2.25\n", "give their unit with --unit"),
    ],
)
def test_a_board_that_is_not_understood_is_refused(refusal, line, expected):
    with printing(lambda n: line) as port:
        settings = sets(
            f"device.port={port}", f"device.connect_timeout={1 if 'no' in expected else 20}"
        )
        assert expected in refusal("record", "--device", "esp32", *settings)


@needs_posix
def test_the_port_is_found_or_the_candidates_are_listed(refusal, monkeypatch):
    ports = []
    monkeypatch.setattr("hilbci.devices.boards.esp32.usb_ports", lambda: ports)
    assert "No ESP32 was found" in refusal("check", "--device", "esp32")
    with printing(lambda n: frame(n, 1, 2)) as port:
        ports += [
            SimpleNamespace(device=name, vid=vid, description="")
            for name, vid in ((port, 0x10C4), ("mouse", 1))
        ]
        with started("esp32") as (device, _):
            assert port in device.info.source
    ports[1].vid = 0x1A86
    assert f"device.port={port}" in refusal("check", "--device", "esp32")


def recorded(cli, name, port, seconds, *settings):
    result = cli(
        "record",
        "--device",
        name,
        "--no-report",
        "--seconds",
        seconds,
        *sets(f"device.port={port}", PATIENT, *settings),
    )
    assert (result.code, result.json["status"]) == (0, "completed")
    return result.json, hilbci.read_recording(result.json["session"])


@needs_posix
@pytest.mark.parametrize(
    ("name", "wire"), [("esp32", "frames"), ("esp32", "lines"), ("chords", None)]
)
def test_lost_bytes_are_counted_at_the_wire(cli, emulate, name, wire):
    board = emulate(
        "--pty", "--fault", "garble@2+0.2", *sets(*[f"device.wire={wire}"] * bool(wire)), name=name
    )
    result, recording = recorded(cli, name, board.port, 3)
    assert result["samples"] + result["lost_samples"] == 3 * recording.sfreq
    assert 5 <= result["lost_samples"] == sum(recording.gaps.values()) <= 30
    assert np.abs(recording.eeg).max() < 300


@pytest.mark.parametrize("name", ["esp32", "chords"])
@pytest.mark.parametrize("fault", ["unplug@2+0.7", "restart@2+0.7"])
def test_a_board_that_was_unplugged_or_restarted_is_rejoined(cli, emulate, name, fault):
    _, recording = recorded(cli, name, emulate("--fault", fault, name=name).port, 7)
    (gap,) = recording.breaks()
    assert len(recording.eeg) - gap > 100


@needs_posix
def test_a_pulled_cable_ends_a_session_safely(tmp_path, emulate):
    board = emulate("--pty", *sets("device.channels=C3,C4"), name="esp32")
    settings = (
        f"device.port={board.port}",
        "device.channels=C3,C4",
        "signal.return_timeout=0.5",
        "safety.watchdog=2",
    )
    session = run(
        tmp_path,
        "esp32",
        *settings,
        PATIENT,
        *NO_WAITS,
        therapist=Therapist((heading("Rest"), board.kill)),
    )
    assert (session.outcome.status, session.outcome.void_trials) == ("fault", 1)
    assert "is lost" in session.outcome.reason
    assert stored_entries(session.stored, "supervisor")[-1]["mode"] == "stopped"
    assert session.stored.file.simulated


@needs_posix
def test_a_board_that_repeats_its_frames_counts_as_silent():
    with (
        printing(lambda n: frame(n if n < 200 else 196 + n % 4, 5, 6)) as port,
        started("esp32", port=port) as (device, clock),
    ):
        rows = 0
        while "repeats" not in (device.silence() or ""):
            rows += sum(len(chunk.eeg) for chunk in device.read(clock.now() + 0.1))
            assert clock.now() < 30
    assert 0 < rows <= 200


def test_mqtt_goes_on_after_the_broker_restarts(emulate):
    with mosquitto("allow_anonymous true") as first:
        emulate("--port", first.port, name="esp32_mqtt")
        with started("esp32_mqtt", port=first.port, block_interval=1) as (device, clock):
            read_samples(device, clock, 50)
            first.kill()
            while device.silence() is None:
                device.read(clock.now() + 0.1)
            assert "is lost" in device.silence()
            with mosquitto("allow_anonymous true", port=first.port):
                emulate("--port", first.port, name="esp32_mqtt")
                assert any(chunk.gap for chunk in read_samples(device, clock, 200))


def test_mqtt_over_tls_with_credentials_that_are_never_recorded(cli, refusal, monkeypatch):
    with secure_mosquitto() as server:
        command = (
            "record",
            "--device",
            "esp32_mqtt",
            *sets(f"device.port={server.port}", "device.tls=true"),
        )
        assert "CERTIFICATE_VERIFY_FAILED" in refusal(*command)
        assert "Not authorized" in refusal(*command, *sets("device.ca_file=cert"))
        monkeypatch.setenv("HILBCI_MQTT_USERNAME", "ward")
        monkeypatch.setenv("HILBCI_MQTT_PASSWORD", "s3cret")
        with firmware_publishing(BrokerSettings(port=server.port, ca_file="cert")):
            result, recording = recorded(cli, "esp32_mqtt", server.port, 3, "device.ca_file=cert")
    check_firmware_samples(recording)
    for file in Path(result["session"]).iterdir():
        assert b"s3cret" not in file.read_bytes()
        assert b'"ward"' not in file.read_bytes()


def build_firmware(*flags):
    require(shutil.which("g++"), "g++")
    sketch = ROOT / "devices/firmware/esp32_eeg/esp32_eeg.ino"
    stand_ins = ROOT / "tests/support/firmware/esp32"
    strict = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-pthread", "-fsanitize=undefined"]
    subprocess.run(
        ["g++", *strict, *flags, "-I", stand_ins, "-x", "c++", sketch, "-o", "esp32"], check=True
    )
    return Path("esp32").absolute()


@contextmanager
def firmware_publishing(settings):
    def forward():
        for line in board.stdout:
            topic, payload = line.split()
            client.publish(topic, bytes.fromhex(payload))

    program, client = build_firmware("-DUSE_MQTT=1"), mqtt.connect(settings, "test")
    with subprocess.Popen([program], stdout=subprocess.PIPE, text=True) as board:
        thread = threading.Thread(target=forward)
        thread.start()
        try:
            yield
        finally:
            board.kill()
            thread.join()
            mqtt.disconnect(client)


def check_firmware_samples(recording):
    """The stand-in's first pin reads the time in milliseconds."""
    counts = np.rint(recording.eeg / UV_PER_COUNT + 2048)
    assert set(counts.sum(axis=1)) == {4095}
    steps = np.diff(counts[:, 0]) % 4096
    assert {row + 1: step / 5 - 1 for row, step in enumerate(steps) if step != 5} == recording.gaps
    assert (list(recording.gaps.values()), recording.simulated) == ([3], False)


def test_the_firmware_is_read_by_the_driver(cli):
    program = build_firmware()
    with closing(TerminalPort()) as port, subprocess.Popen([program], stdout=port._ours) as board:
        try:
            check_firmware_samples(recorded(cli, "esp32", port.url, 3)[1])
        finally:
            board.kill()
