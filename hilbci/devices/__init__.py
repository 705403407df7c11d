"""Sources of EEG: amplifiers, recordings and the simulated person."""
