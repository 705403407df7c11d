"""LSL streams as other makers' programs send them."""

import threading

import numpy as np

import hilbci
from support.outside_stream import noise, streaming
from support.sessions import sets

PATIENT = sets("device.block_interval=1")


def test_openvibe_s_stream_of_the_type_signal_is_taken(cli):
    with streaming(["C3", "C4"], kind="signal"):
        found = cli("check", "--device", "lsl", "--seconds", 1, *PATIENT).json
    assert list(found["channels"]) == ["C3", "C4"]


def test_housekeeping_that_is_typed_as_eeg_is_kept_apart_and_a_trigger_gives_events(cli):
    eeg = noise(2)

    def read(first, count):
        rows = first + np.arange(count)
        steady = np.full(count, 4.0)
        return np.column_stack([rows / 250, rows, steady, eeg(first, count), 5 * (rows % 100 == 0)])

    with streaming(["Timestamp", "Counter", "Radio", "AF3", "AF4", "HardwareMarker"], read):
        result = cli("record", "--device", "lsl", "--seconds", 2, "--no-report", *PATIENT).json
    recording = hilbci.read_recording(result["session"])
    assert recording.ch_names == ("AF3", "AF4")
    assert "Timestamp (time), Counter (a counter), Radio (housekeeping)" in result["warnings"][0]
    counts = recording.other_channels["Counter"]
    assert [(e.name, counts[e.sample] % 100) for e in recording.events] == [("5", 0)] * 5


def test_volts_that_are_labelled_as_microvolts_are_warned_of(cli):
    eeg = noise(3)
    with streaming(["C3", "Cz", "C4"], lambda first, count: eeg(first, count) * 1e-6):
        found = cli("check", "--device", "lsl", "--seconds", 2, *PATIENT).json
    assert "give the right one with --unit" in found["warnings"][0]


def test_a_running_marker_stream_is_recorded_from_the_start(cli, publish):
    outlet = publish("game", "Markers", 1, 0, "string", "game")
    done = threading.Event()

    def push():
        while not done.wait(0.02):
            outlet.push_sample(["tick"])

    thread = threading.Thread(target=push)
    thread.start()
    try:
        with streaming(["C3", "C4"]):
            result = cli("record", "--device", "lsl", "--seconds", 2, "--no-report", *PATIENT).json
    finally:
        done.set()
        thread.join()
    recording = hilbci.read_recording(result["session"])
    assert recording.events[0].sample < 0.3 * recording.sfreq
