"""The stored sample of a session in format 1."""

import hilbci
from support.environment import ROOT

SAMPLE = ROOT / "tests/samples/format-1"
WHOLE = hilbci.read_recording(SAMPLE / "record")
