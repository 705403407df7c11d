"""How good the signal is: its electrodes, its timing, and whether it has changed."""
