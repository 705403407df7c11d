"""The commands that a refusal advises, as a real shell reads them."""

import os
import shutil
import subprocess

import pytest

from hilbci.actuators.advice import actuate_command
from hilbci.actuators.connect import actuator_class
from hilbci.config.overrides import apply_overrides, parse_overrides
from support.environment import require


@pytest.mark.parametrize(
    ("name", "settings", "printed"),
    [
        ("dobot", {"port": "COM5", "y": (-50, 50.5)}, 'dobot.port=COM5 --set "dobot.y=-50,50.5"'),
        ("dobot", {"port": "loop://?a=1&b"}, '"dobot.port=loop://?a=1&b"'),
        ("dobot", {"port": "\\\\.\\COM10"}, "dobot.port=\\\\.\\COM10"),
        ("mqtt", {"tls": True, "ca_file": "C:\\My ward\\ca"}, '"mqtt.ca_file=C:\\My ward\\ca"'),
        ("mqtt", {"topic": "ward/$HOME's"}, "mqtt.topic=ward/$HOME"),
    ],
)
def test_a_shell_reads_the_advice_back_as_the_same_settings(name, settings, printed):
    require(os.name == "posix" and shutil.which("bash"), "bash")
    schema = actuator_class(name).schema
    command = actuate_command(name, "reset", schema(**settings))
    assert printed in command
    script = f'hilbci() {{ printf "%s\\n" "$@"; }}; {command}'
    words = subprocess.check_output(["bash", "-c", script], text=True).splitlines()
    assert apply_overrides(schema(), parse_overrides(words[4::2]), name) == schema(**settings)
