"""Imagery against rest: its score, how high a rest scores, and whether the two differ."""
