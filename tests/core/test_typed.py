"""Telling the operator's keys from their text."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hilbci.core.scene import Action
from hilbci.core.typed import LONGEST_QUESTION, Typing, one_line

HARMLESS = {Action.TOGGLE_PAUSE, Action.STOP}


def type_in(typing, text, seconds_a_key=0.2, is_question=False):
    """Polled ten times a second, and for a good while after the last key."""
    ticks = round(10 * seconds_a_key)
    polls = [each for key in text for each in (key, *[""] * ticks)] + [""] * 100
    actions = []
    for tick, typed in enumerate(polls):
        actions += typing.actions_from(typed, tick / 10, is_question)
    return actions


@pytest.mark.parametrize(
    ("text", "actions"),
    [
        ("a", [Action.ARM]),
        ("M", [Action.ACCEPT_MODEL]),
        ("c\n", [Action.CALIBRATE]),
        ("\n", [Action.PROCEED]),
        (" ", [Action.TOGGLE_PAUSE]),
        ("Are you comfortable?", []),
        ("Are you comfortable?\n", []),
        ("A cup of tea?", []),
        ("am\x7f", []),
        ("a ", [Action.ARM, Action.TOGGLE_PAUSE]),
        ("a  ", [Action.TOGGLE_PAUSE]),
        ("b  ", [Action.TOGGLE_PAUSE]),
        ("a b\x1b", [Action.STOP]),
    ],
)
def test_a_letter_is_a_key_only_if_it_stands_alone(text, actions):
    assert type_in(Typing(), text) == actions


def test_where_questions_are_typed_not_even_the_slowest_typist_presses_a_key():
    typing = Typing()
    typing.needs_enter = True
    assert type_in(typing, "Are", seconds_a_key=9) == []
    assert type_in(typing, "a\n") == [Action.ARM]


def test_a_question_is_kept_until_it_is_taken_and_other_text_is_forgotten():
    typing = Typing()
    assert type_in(typing, "Tired?") == []
    assert type_in(typing, "Are you in pian\x7f\x7f\x7fain? ใช่", is_question=True) == []
    assert type_in(typing, "\n", is_question=True) == [Action.PROCEED]
    assert (typing.take(), typing.take()) == ("Are you in pain? ใช่", "")
    assert type_in(typing, "A\n", is_question=True) == [Action.PROCEED]


@given(
    st.text(st.characters(min_codepoint=32, exclude_characters="\x7f"), max_size=40), st.booleans()
)
def test_no_text_of_two_letters_or_more_arms_accepts_or_discards(text, needs_enter):
    typing = Typing()
    typing.needs_enter = needs_enter
    assert set(type_in(typing, f"a{text}m\n")) <= HARMLESS


@given(st.text(st.characters(exclude_categories=()), max_size=400))
def test_any_text_becomes_one_line_that_can_be_recorded(text):
    line = one_line(text)
    assert len(line.splitlines()) <= 1
    assert len(line.encode().decode()) <= LONGEST_QUESTION
    assert "\x1b" not in line
