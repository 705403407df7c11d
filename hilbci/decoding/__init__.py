"""The causal signal path from EEG to decisions, and its training."""
