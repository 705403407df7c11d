"""Long sessions: memory and the cost of reading them; or, with --real-time, loss and drift."""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from hilbci.recording import entries
from hilbci.recording.stored import read_session
from hilbci.transport.liblsl import load_pylsl

CHANNELS, SFREQ, BLOCK = 64, 1000, 20


def start(*arguments):
    command = [sys.executable, "-m", "hilbci", *map(str, arguments), "--json"]
    return subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )


def measured(*arguments):
    """The result, the seconds, and the peak memory in MB."""
    began, process = time.perf_counter(), start(*arguments)
    result = json.loads(process.stdout.read())
    usage = os.wait4(process.pid, 0)[2]
    return result, time.perf_counter() - began, usage.ru_maxrss / 1024


def virtual(out):
    print("| Length | Session | `info` | `replay` | `report` | Mismatches |\n" + "|---" * 6 + "|")
    for trials in (110, 1618):
        visit = (
            "paradigm",
            "rehab_hand",
            "--device",
            "simulated",
            "--seed",
            1,
            "--set",
            f"feedback.trials={trials}",
        )
        runs = [measured(*visit, "--headless", "--speed", "max", "--no-report", "--out", out)]
        runs += [
            measured(command, runs[0][0]["session"]) for command in ("info", "replay", "report")
        ]
        assert (runs[0][0]["status"], runs[1][0]["warnings"]) == ("completed", [])
        cells = " | ".join(f"{seconds:.0f} s, {memory:.0f} MB" for _, seconds, memory in runs)
        print(
            f"| {runs[1][0]['n_samples'] / 250 / 60:.0f} min | {cells} | "
            f"{runs[2][0]['mismatches']} |",
            flush=True,
        )


def training(out):
    """Ten times the 60 trials of a full calibration."""
    visit = ("paradigm", "rehab_hand", "--device", "simulated", "--seed", 1, "--out", out)
    counts = ("--set", "calibration.trials=600", "--set", "feedback.trials=0")
    live = measured(*visit, *counts, "--headless", "--speed", "max", "--no-report")
    again = measured("train", live[0]["session"], "--length", 0.8, "--out", Path(out, "m.json"))
    assert (live[0]["status"], "model" in again[0]) == ("completed", True)
    print(f"600 trials: the session takes {live[2]:.0f} MB, and `train` {again[2]:.0f} MB")


def amplifier():
    """Noise, and a counter."""
    pylsl, rng = load_pylsl(loopback=True), np.random.default_rng(0)
    info = pylsl.StreamInfo("endurance", "EEG", CHANNELS + 1, SFREQ, "float32", "endurance")
    info.set_channel_labels([*map(str, range(CHANNELS)), "Counter"])
    info.set_channel_units("uV")
    outlet, began = pylsl.StreamOutlet(info), time.perf_counter()
    for first in range(0, 2**24, BLOCK):
        block = np.column_stack(
            [rng.normal(0, 10, (BLOCK, CHANNELS)), first + np.arange(BLOCK)]
        ).astype("f4")
        time.sleep(max(0, began + (first + BLOCK) / SFREQ - time.perf_counter()))
        outlet.push_chunk(block)


def resident_mb(process):
    return (
        int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
        * os.sysconf("SC_PAGESIZE")
        / 2**20
    )


def real_time(out, minutes):
    sender = multiprocessing.get_context("spawn").Process(target=amplifier, daemon=True)
    sender.start()
    settings = [
        "device.stream=endurance",
        "decoder.name=fbcsp",
        "calibration.trials=12",
        "runs.trials=1000",
        "watch.feedback=0",
        "phases.relax.jitter=0",
        "safety.override_chance=true",
    ]
    settings.append(f"feedback.trials={round(minutes * 60 / 8) - 12}")
    every = ",".join(map(str, range(CHANNELS)))
    flags = [part for setting in settings for part in ("--set", setting)]
    session = start(
        "paradigm",
        "rehab_hand",
        "--device",
        "lsl",
        "--channels",
        every,
        "--headless",
        "--no-report",
        "--out",
        out,
        *flags,
    )
    memory = []
    while session.poll() is None:
        memory.append(resident_mb(session))
        time.sleep(5)
    sender.kill()
    result = json.loads(session.stdout.read())
    stored = read_session(Path(result["session"]))
    counts = np.hstack([block[:, -1] for block, _ in stored.file.blocks()])
    cues = np.array(
        [t.cue_sample for t in stored.entries(entries.ScoredTrial) if t.stage == "feedback"]
    )
    drift = (cues - cues[0] - 8 * SFREQ * np.arange(len(cues))) * 1000 / SFREQ
    print(
        f"{result['status']}: {len(counts) / SFREQ / 60:.1f} min, "
        f"{int((np.diff(counts) - 1).sum())} samples lost, {len(stored.file.gaps)} gaps"
    )
    print(f"memory after a fifth {memory[len(memory) // 5]:.0f} MB, at the end {memory[-2]:.0f} MB")
    print(
        f"cues against the schedule: within {np.abs(drift).max():.0f} ms, the last ten by "
        f"{np.median(drift[-10:]):.0f} ms"
    )
    print(
        f"latency {result['latency_ms']}, replay "
        f"{measured('replay', result['session'])[0]['mismatches']} mismatches"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real-time", type=float, metavar="MINUTES")
    parser.add_argument("--training", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if arguments.real_time:
            real_time(folder, arguments.real_time)
        elif arguments.training:
            training(folder)
        else:
            virtual(folder)
