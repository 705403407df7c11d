"""The operator's window, and the process in which it runs a session."""
