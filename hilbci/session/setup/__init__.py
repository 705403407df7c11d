"""From a request to a rig: everything that is settled, or refused, before a session starts."""
