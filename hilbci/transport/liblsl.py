"""Loading and configuring liblsl, which reads its settings once per process."""

import os
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.system.textfile import read_text

LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
AddressesOverride = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
TTLOverride = 0
[lab]
KnownPeers = {127.0.0.1}
"""
_QUIET = "\n[log]\nlevel = -3\n"
_MAX_CONFIG_BYTES = 100_000
_CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")

# An emulator names itself so in its description, and listens for cues under this source id.
EMULATOR_FIELD = "hilbci_emulator"
CUE_SOURCE = "hilbci-cues-{}"
OWN_SOURCES = "hilbci-"


_loaded: list[Any] = []


def load_pylsl(loopback: bool = False) -> Any:
    """pylsl with the lab's configuration and without liblsl's chatter. The first call decides."""
    if not _loaded:
        _loaded.append(_load(loopback))
    return _loaded[0]


def _load(loopback: bool) -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError, AttributeError):
        raise HilbciError(
            "The LSL library (liblsl) cannot be loaded. Run `pip install --force-reinstall pylsl`, "
            "or install liblsl and name its file in the environment variable PYLSL_LIB."
        ) from None
    config = _configuration(loopback)
    # An older liblsl takes no text, and finds the same files by itself.
    with suppress(NotImplementedError):
        pylsl.set_config_content(config if "[log]" in config else config + _QUIET)
    return pylsl


@cache
def lsl_minus_perf_counter() -> float:
    """Both count the same ticks. The tightest of a few readings has no thread switch in it."""
    clock = load_pylsl().local_clock
    readings = [(time.perf_counter(), clock(), time.perf_counter()) for _ in range(5)]
    before, lsl, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float(lsl - (before + after) / 2)


def _configuration(loopback: bool) -> str:
    # liblsl would fall back to broadcasting where the named file is missing; we refuse.
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise HilbciError(f"LSLAPICFG names {named}, which is no file. Correct or unset it.")
        return read_text(Path(named), _MAX_CONFIG_BYTES)
    if loopback:
        return LOOPBACK
    paths = (Path(name).expanduser() for name in _CONFIG_FILES)
    return next((read_text(path, _MAX_CONFIG_BYTES) for path in paths if path.is_file()), "")
