"""Does an earlier visit shorten the calibration? PhysioNet's runs stand in, all from one day."""

import tempfile
from pathlib import Path

import protocols
import visit
from joblib import Parallel, delayed

HANDS = ("--events", "T1=left,T2=right")
SHORT = "calibration.trials=10"


def measure(folder):
    """Today's outcome without the earlier visit, and with it."""
    runs = [visit.nine_channels(folder / f"{folder.name}R{run}.edf") for run in visit.RUNS]
    with tempfile.TemporaryDirectory() as name:
        out = Path(name)
        earlier = visit.write_joined(out / "earlier_raw.fif", runs[:1])
        today = visit.write_joined(out / "today_raw.fif", runs[1:])
        named = (*HANDS, "--subject", "P01")
        visit.session(out, earlier, ["calibration.trials=15", "feedback.trials=0"], *named)
        alone = visit.session(out, today, [SHORT], *HANDS, "--subject", "P02")
        return alone, visit.session(out, today, [SHORT], *named)


def cells(outcomes):
    counts = [outcome["movement"] for outcome in outcomes]
    released = [each for each in counts if each["attempts_moved"]]
    attempts = visit.share([(each["attempts_moved"], each["attempts"]) for each in counts])
    rests = visit.share([(each["rests_would_move"], each["rests"]) for each in released])
    return f"{len(released)} of {len(counts)} | {attempts:.2f} | {rests:.2f}"


if __name__ == "__main__":
    people = sorted(protocols.DATA.glob("physionet/S*"))
    results = Parallel(-1)(delayed(measure)(folder) for folder in people)
    print("| After 10 trials | People who get any movement | Attempts that move | Own rests |")
    print("|---" * 4 + "|")
    for index, name in enumerate(("Alone", "With the earlier visit")):
        print(f"| {name} | {cells([pair[index] for pair in results])} |")
