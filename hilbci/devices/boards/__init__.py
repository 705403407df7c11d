"""Boards on a serial port, through BrainFlow, or over MQTT."""
