"""Look at a session's trials and decisions with pandas.

python read_tables.py SESSION
"""

import sys

import hilbci

trials = hilbci.read_trials(sys.argv[1])
feedback = trials[(trials.stage == "feedback") & (trials.outcome != "void")]
moved = feedback.commands > 0
print("The share of attempts that moved the robot:")
print(moved.groupby(feedback.cue).mean())

decisions = hilbci.read_decisions(sys.argv[1])
print(f"{(decisions.quality == 'clean').mean():.0%} of {len(decisions)} windows were clean.")
