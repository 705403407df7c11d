"""How the streams that hilbci sends come to an end."""

import threading

import pytest

from hilbci.transport.liblsl import load_pylsl
from hilbci.transport.lsl_outlet import Outlet


def new_outlet(name):
    pylsl = load_pylsl()
    outlet = Outlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    (stream,) = pylsl.resolve_byprop("source_id", name, timeout=30)
    return outlet, pylsl.StreamInlet(stream, recover=False)


def test_a_new_stream_does_not_end_until_its_listener_has_joined(monkeypatch):
    monkeypatch.setattr("hilbci.transport.lsl_outlet._DISCOVERY_SECONDS", 60)
    outlet, listener = new_outlet("brief")
    closing = threading.Thread(target=outlet.close)
    closing.start()
    closing.join(0.5)
    assert closing.is_alive()

    listener.pull_sample(0.0)  # this begins to join
    closing.join(30)
    with pytest.raises(load_pylsl().util.LostError):
        listener.pull_sample(10)


def test_a_stream_that_nobody_joins_ends_too_and_may_be_closed_twice():
    outlet, _ = new_outlet("unheard")
    outlet.close()
    outlet.close()
    assert load_pylsl().resolve_byprop("source_id", "unheard", timeout=1) == []
