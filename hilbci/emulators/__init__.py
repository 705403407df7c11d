"""Stand-ins for hardware that speak its wire protocol."""
