"""The paradigm file and the state machine that is built from it."""
