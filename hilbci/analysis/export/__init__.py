"""A recording in other programs' formats."""
