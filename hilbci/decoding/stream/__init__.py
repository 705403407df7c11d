"""The causal front end: from a running signal to clean, filtered windows."""
