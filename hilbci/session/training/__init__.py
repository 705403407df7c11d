"""The model: its calibration, its use, and which cues it releases."""
