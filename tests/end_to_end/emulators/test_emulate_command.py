"""`hilbci emulate`, as its own process."""

import pytest

from hilbci.devices.lsl.connection import visible_streams
from support.hardware import MACHINES, connection
from support.processes import wait_for_line
from support.sessions import sets


@pytest.mark.parametrize("name", MACHINES)
def test_the_emulate_command_prints_the_port_to_use(spawn, cli, name):
    emulator = spawn("emulate", name, "--fault", "slow@60")
    url = wait_for_line(emulator, "Listening").split("=")[-1].strip()
    assert url.startswith("socket://127.0.0.1:")
    result = cli("actuate", name, "reset", *sets(*connection(name, url))).json
    assert (result["status"], bool(result["positions"])) == ("completed", True)


def test_an_amplifier_that_has_ended_leaves_no_stream_in_sight(cli):
    assert cli("emulate", "gnautilus", "--seconds", 0.2).code == 0
    assert visible_streams(0.5) == []
