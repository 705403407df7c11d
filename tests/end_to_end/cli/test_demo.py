"""`hilbci demo`, from start to end."""

from pathlib import Path

from support.sessions import FAST


def test_the_demo_takes_two_minutes_and_moves_the_hand(cli):
    result = cli("demo", *FAST)
    contract = {
        "session",
        "status",
        "trials",
        "feedback_trials",
        "accuracy",
        "undecided",
        "commands",
        "latency_ms",
    }
    assert contract <= result.json.keys()
    assert (result.code, result.json["trials_moved"]) == (0, result.json["feedback_trials"])
    assert Path(result.json["session"]).parent == Path("recordings/demo")
    assert 100 < cli("info", result.json["session"]).json["n_samples"] / 250 < 140
    assert "Session completed" in result.err
