"""Every decoder's accuracy on the public recordings, beside the usual Python stack."""

import argparse
from dataclasses import replace

import numpy as np
import peers
import protocols
from joblib import Parallel, delayed

from hilbci.analysis.evaluate.folds import run_jobs
from hilbci.analysis.evaluate.metrics import measure
from hilbci.config.catalog import load_plugin
from hilbci.decoding.method import decoder_names

SLIDING = {"auto, sliding 0.8 s": 0.8, "auto, sliding 1.5 s": 1.5}
RECIPES = {name: load_plugin("decoders", name) for name in decoder_names()[1:]}
SSVEP = [name for name, recipe in RECIPES.items() if recipe.needs_frequencies]
EYES = [name for name in RECIPES if name.startswith("eye-state")]
IMAGERY = [name for name in RECIPES if name not in (*SSVEP, *EYES, "evoked")]
# Gaze follows PhysioNet's cue, so recipes that reach below 7 Hz are cut off there.
REACH_LOW = ("defs", "pmean", "sequential-em", "stacked")
MI_PEERS = {
    "MNE CSP+LDA": peers.mne_csp,
    "pyRiemann tangent space": peers.tangent_space,
    "pyRiemann FgMDM": peers.fgmdm,
}
MI = ["auto", *SLIDING, *IMAGERY]

# Table: column: (jobs, target for auto, decoders, peers)
TABLES = {
    "imagery": {
        "Left/right": (protocols.left_right, 0.68, MI, MI_PEERS),
        "With a prior": (protocols.with_prior, 0.71, MI[:2], {}),
        "No calibration": (protocols.no_calibration, None, MI[:2], MI_PEERS),
        "Imagery/rest": (protocols.imagery_rest, 0.77, MI, MI_PEERS),
        # The built-in decoder needs to know the electrodes, which Graz only numbers.
        "Graz": (protocols.graz, 0.95, [name for name in MI if name != "sensorimotor"], MI_PEERS),
        "Shuffled": (lambda: protocols.shuffled(protocols.left_right()), None, MI, {}),
    },
    "ssvep": {
        "3 targets, untrained": (
            protocols.ssvep_untrained,
            0.90,
            ["auto", "cca", "fbcca"],
            {"scikit-learn CCA": peers.plain_cca},
        ),
        "3 targets and rest": (
            protocols.ssvep_rest,
            0.80,
            ["auto", *SSVEP],
            {"pyRiemann MDM": peers.ssvep_mdm},
        ),
        "Shuffled": (
            lambda: protocols.shuffled(protocols.ssvep_rest()),
            None,
            ["auto", *SSVEP],
            {},
        ),
    },
    "eyes": {"Closed / open": (protocols.eye_state, 0.95, ["auto", *EYES], {})},
}


def score(jobs, decoder):
    changes = {"decoder": decoder}
    if decoder in SLIDING:
        changes = {"length": SLIDING[decoder]}
    if decoder.startswith(REACH_LOW) and "physionet" in jobs[0].fold.test[0].recording.source:
        changes["band"] = (7.0, 40.0)
    findings = run_jobs([replace(job, method=replace(job.method, **changes)) for job in jobs])
    return measure([answer for finding in findings for answer in finding.answers], jobs[0].classes)


def column(make_jobs, target, decoders, rivals):
    jobs = make_jobs()
    cells = {"Target for auto": f"{target:.2f}" if target else ""}
    for name, peer in rivals.items():
        cells[name] = f"{np.mean(np.hstack(Parallel(-1)(delayed(peer)(job) for job in jobs))):.3f}"
    for decoder in decoders:
        metrics = score(jobs, decoder)
        if make_jobs is protocols.eye_state:
            cells[decoder] = " / ".join(
                f"{share:.3f}" for share in metrics.window_accuracy.values()
            )
        else:
            cells[decoder] = f"{metrics.accuracy:.3f}"
            cells["Chance limit"] = f"{metrics.chance_limit:.3f}"
    return cells


def print_table(columns):
    rows = sorted(
        dict.fromkeys(row for cells in columns.values() for row in cells),
        key=lambda row: row != "Chance limit",
    )
    print(f"\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in rows:
        print(
            f"| {row} | {' | '.join(cells.get(row, '') for cells in columns.values())} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=TABLES, action="append")
    parser.add_argument("--decoder", action="append", help="only these; repeatable")
    chosen = parser.parse_args()
    for table in chosen.table or TABLES:
        print_table(
            {
                title: column(
                    jobs, target, [d for d in names if d in (chosen.decoder or names)], rivals
                )
                for title, (jobs, target, names, rivals) in TABLES[table].items()
            }
        )
