"""The wires: liblsl, MQTT, serial ports and BrainFlow."""
