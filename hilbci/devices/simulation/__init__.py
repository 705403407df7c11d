"""Signal on demand: the simulated person, a recording, and a recorded person."""
