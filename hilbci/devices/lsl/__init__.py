"""An amplifier that streams over LSL."""
