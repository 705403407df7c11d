"""Plain values that every package shares. Nothing here reads, writes or connects."""
