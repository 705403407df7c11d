"""From labelled trials to a model: its fit, its validation and the release test."""
