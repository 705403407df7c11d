"""Settings from files and from --set, and what is installed."""
