"""The actuator that answers with a word."""

from support.sessions import sets


def test_yes_no_says_its_word(cli):
    result = cli(
        "actuate",
        "yes_no",
        "yes",
        "right",
        "--headless",
        *sets("yes_no.duration=0.2", "yes_no.no=NON"),
    )
    assert result.json["commands"] == 2
    assert "yes: YES\nright: NON" in result.err
