"""The session loop and its wiring."""
