"""`hilbci doctor --latency`, idle and with one core busy. It needs a screen, or Xvfb."""

import json
import subprocess
import sys
from contextlib import ExitStack

SECONDS = "320"  # enough for over 1,000 commands
COMMAND = [sys.executable, "-m", "hilbci", "doctor", "--latency", "--seconds", SECONDS, "--json"]

if __name__ == "__main__":
    print(
        "| | Commands | hilbci, p50 / p99 | Bare trip, p50 / p99 | Phase onsets within |\n"
        + "|---" * 5
        + "|"
    )
    for name in ("Idle", "One core busy"):
        with ExitStack() as stack:
            if name != "Idle":
                stack.callback(subprocess.Popen([sys.executable, "-c", "while True: pass"]).kill)
            found = json.loads(subprocess.run(COMMAND, capture_output=True, check=True).stdout)
        assert found["display"]
        ours, bare = (
            "{p50} / {p99} ms".format_map(found[key]) for key in ("latency_ms", "bare_ms")
        )
        print(
            f"| {name} | {found['commands']} | {ours} | {bare} | {found['onset_error_ms']} ms |",
            flush=True,
        )
