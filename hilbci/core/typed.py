"""Text that the operator types."""

import unicodedata

LONGEST_QUESTION = 300


def one_line(text: str) -> str:
    """The text without line breaks and control characters, and no longer than a question."""
    spaced = " ".join(text.split())
    kept = [char for char in spaced if unicodedata.category(char) not in ("Cc", "Cs")]
    return "".join(kept[:LONGEST_QUESTION])
