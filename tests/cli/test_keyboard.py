"""Typing a question in the terminal."""

from hypothesis import given
from hypothesis import strategies as st

from hilbci.cli.keyboard import QuestionLine
from hilbci.core.scene import Action
from hilbci.core.typed import LONGEST_QUESTION, one_line


def test_the_letters_of_a_question_are_no_commands():
    line = QuestionLine()
    assert line.actions_from("Are you in pian\x7f\x7f\x7fain\x1b[D? ใช่") == []
    assert line.actions_from("\n") == [Action.PROCEED]
    assert (line.take(), line.take()) == ("Are you in pain? ใช่", "")


def test_esc_always_stops_and_a_space_pauses_only_on_an_empty_line():
    line = QuestionLine()
    assert line.actions_from(" ") == [Action.TOGGLE_PAUSE]
    assert line.actions_from("a b\x1b") == [Action.STOP]


@given(st.text(st.characters(exclude_categories=()), max_size=400))
def test_any_text_becomes_one_line_that_can_be_recorded(text):
    line = one_line(text)
    assert len(line.splitlines()) <= 1
    assert len(line.encode().decode()) <= LONGEST_QUESTION
    assert "\x1b" not in line
