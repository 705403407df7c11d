"""Training and evaluating from files, outside a session."""
