"""Intents sent over LSL and MQTT, heard by real listeners."""

from pathlib import Path

import pytest

from hilbci.actuators.connect import actuator_class, connected
from hilbci.core.clock import WallClock
from hilbci.core.errors import HilbciError
from hilbci.transport.liblsl import load_pylsl
from support.broker import secure_mosquitto
from support.hardware import eventually
from support.processes import finish
from support.sessions import NO_WAITS, sets


def test_lsl_listeners_hear_the_intents(spawn):
    pylsl = load_pylsl()
    sender = spawn(
        "actuate", "lsl", "left", "jump", "--json", *sets("lsl.wait=60", "safety.watchdog=2")
    )
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "hilbci-intents", timeout=60)[0])
    assert [inlet.pull_sample(30)[0] for _ in range(3)] == [["left"], ["jump"], ["stop"]]
    assert finish(sender)[1]["commands"] == 2


def test_an_intent_that_no_lsl_listener_hears_is_a_refusal(cli):
    log = cli("actuate", "lsl", "left", *sets("lsl.wait=0", "safety.watchdog=2")).json["log"]
    reasons = [entry["reason"] for entry in log if entry["kind"] == "refusal"]
    assert reasons == ["no program is listening"]


def test_mqtt_listeners_hear_the_intents_and_a_stop_when_hilbci_dies(cli, spawn, broker):
    settings = sets(f"mqtt.port={broker.port}", "mqtt.reply_timeout=10", "safety.watchdog=2")
    assert cli("actuate", "mqtt", "lamp_on", "lamp_off", *settings).json["commands"] == 2
    eventually(lambda: broker.heard == ["lamp_on", "lamp_off", "stop"])
    sender = spawn("actuate", "mqtt", "a", "b", *settings, *sets("safety.refractory=60"))
    eventually(lambda: "a" in broker.heard)
    sender.kill()
    eventually(lambda: broker.heard[3:] == ["a", "stop"])


def test_mqtt_over_tls_with_credentials_that_are_never_recorded(cli, refusal, monkeypatch, visit):
    with secure_mosquitto() as server:
        settings = sets(f"mqtt.port={server.port}", "mqtt.reply_timeout=10", "mqtt.tls=true")
        assert "CERTIFICATE_VERIFY_FAILED" in refusal("actuate", "mqtt", "a", *settings)
        settings += sets("mqtt.ca_file=cert", "safety.watchdog=2")
        assert "Not authorized" in refusal("actuate", "mqtt", "a", *settings)
        monkeypatch.setenv("HILBCI_MQTT_USERNAME", "ward")
        monkeypatch.setenv("HILBCI_MQTT_PASSWORD", "s3cret")
        settings += sets(*NO_WAITS, "feedback.trials=1", "device.skill=1")
        session = (
            "paradigm",
            "rehab_hand",
            "--device",
            "simulated",
            "--model",
            visit.folder,
            "--seed",
            1,
        )
        result = cli(*session, "--actuator", "mqtt", "--arm", "--headless", *settings).json
    assert result["commands"] > 0
    recorded = b"".join(file.read_bytes() for file in Path(result["session"]).iterdir())
    assert b"ca_file" in recorded
    assert b"s3cret" not in recorded


def test_a_broker_that_is_gone_is_named(refusal, broker):
    with connected("mqtt", actuator_class("mqtt").schema(port=broker.port), WallClock()) as output:
        broker.kill()
        broker.wait()
        with pytest.raises(HilbciError, match=f"broker at 127.0.0.1:{broker.port}"):
            output.stop()
    assert "Cannot reach the MQTT broker" in refusal(
        "actuate", "mqtt", "a", *sets(f"mqtt.port={broker.port}")
    )
