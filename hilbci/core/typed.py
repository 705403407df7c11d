"""What the operator types: text, or the keys that act on a session."""

import unicodedata

from hilbci.core.scene import Action

LONGEST_QUESTION = 300
ESCAPE = "\x1b"

_LETTERS = {
    "a": Action.ARM,
    "c": Action.CALIBRATE,
    "e": Action.EASIER,
    "l": Action.ACCEPT_LIMITS,
    "m": Action.ACCEPT_MODEL,
    "n": Action.SKIP,
    "r": Action.RESTORE_RANGE,
    "s": Action.STRICTER,
    "t": Action.CONFIRM_LINE,
    "y": Action.ACCEPT_FLICKER,
}
_BACKSPACES = "\x7f\b"
_ALONE_SECONDS = 1.0
_FORGOTTEN_SECONDS = 4.0


def one_line(text: str) -> str:
    """The text without line breaks and control characters, and no longer than a question."""
    spaced = " ".join(text.split())
    kept = [char for char in spaced if unicodedata.category(char) not in ("Cc", "Cs")]
    return "".join(kept[:LONGEST_QUESTION])


class Typing:
    """Tells keys from text, so that "Are you comfortable?" arms nothing.

    A letter is a key only if it stands alone, which is known once Enter or a second of silence has
    followed it. Where typing is expected, `needs_enter` leaves only the first of these.
    """

    def __init__(self, enter_after_text_goes_on: bool = False) -> None:
        self.line = ""
        self.needs_enter = False
        self._enter_after_text_goes_on = enter_after_text_goes_on
        self._is_text = False  # even if all but one letter of it is deleted again
        self._typed_at = 0.0

    def actions_from(self, typed: str, now: float, is_question: bool = False) -> list[Action]:
        """Take the characters since the last call, which must also come when there are none.

        With `is_question`, a question is awaited: every letter is text, and stays until `take`.
        """
        if typed:
            self._typed_at = now
            actions = [self._action_for(key, is_question) for key in typed]
            return [action for action in actions if action]
        silence = now - self._typed_at
        if not (is_question or self.needs_enter) and silence >= _ALONE_SECONDS:
            letter = self._letter
            if letter:
                # A space after it was a key too, as in arming and going on.
                return [letter, Action.TOGGLE_PAUSE] if " " in self.take() else [letter]
        if not is_question and silence >= _FORGOTTEN_SECONDS:
            self.take()
        return []

    def take(self) -> str:
        """The line, which is then empty again."""
        line = self.line
        self.line = ""
        self._is_text = False
        return line

    @property
    def _letter(self) -> Action | None:
        return None if self._is_text else _LETTERS.get(self.line.rstrip().lower())

    def _action_for(self, key: str, is_question: bool) -> Action | None:
        if key == ESCAPE:
            return Action.STOP
        if key in "\r\n":
            return Action.PROCEED if is_question else self._end_line()
        # A slip of the finger must not make it impossible to pause, so a second space always does.
        if key == " " and (not self.line or (self.line.endswith(" ") and not is_question)):
            self._is_text = bool(self.line)
            return Action.TOGGLE_PAUSE
        if key in _BACKSPACES:
            self.line = self.line[:-1]
            self._is_text &= bool(self.line)
        elif key >= " ":
            self._is_text |= is_question or (bool(self.line) and key != " ")
            self.line = (self.line + key)[:LONGEST_QUESTION]
        return None

    def _end_line(self) -> Action | None:
        letter = self._letter
        had_text = bool(self.take())
        if letter or (had_text and not (self._enter_after_text_goes_on and self.needs_enter)):
            return letter
        return Action.PROCEED
