"""The commands that use a device or an actuator without a paradigm."""
