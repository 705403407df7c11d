"""Whether a person may act, whether the robot is armed, and what a fault does."""
