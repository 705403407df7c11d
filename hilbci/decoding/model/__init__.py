"""A trained decoder as a value, what it knows of the person, and its file."""
