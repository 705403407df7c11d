"""The ways of acting: what a decision may ask of the actuators."""
