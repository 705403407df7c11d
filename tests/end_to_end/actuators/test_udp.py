"""The `udp` output, against a socket of the test's own."""

from support.hardware import game
from support.sessions import sets


def to(port):
    return sets(f"udp.port={port}", "safety.watchdog=2")


def test_each_intent_is_one_datagram_and_the_last_is_a_stop(cli):
    with game() as listener:
        result = cli("actuate", "udp", "left", "größer", *to(listener.getsockname()[1]))
        assert [listener.recv(100).decode() for _ in range(3)] == ["left", "größer", "stop"]
    assert [entry for entry in result.json["log"] if entry["kind"] == "refusal"] == []


def test_a_game_that_is_not_running_is_no_fault(cli):
    with game() as listener, game() as other:
        listener.connect(other.getsockname())  # it keeps the port, and hears nobody else
        result = cli("actuate", "udp", "left", *to(listener.getsockname()[1]))
    assert result.json["status"] == "completed"
    reasons = [entry["reason"] for entry in result.json["log"] if entry["kind"] == "refusal"]
    assert reasons == ["no program is listening"]


def test_the_port_is_never_guessed(refusal):
    assert "--set udp.port=N" in refusal("actuate", "udp", "left")
