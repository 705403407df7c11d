"""Loading and configuring liblsl, which reads its settings once per process."""

import os
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from hilbci.core.errors import HilbciError
from hilbci.system.libraries import load_advice
from hilbci.system.textfile import read_text

# A configuration under which streams are found only on this computer.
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

# An emulator adds this field to its stream's description.
EMULATOR_FIELD = "hilbci_emulator"
# The source id under which an emulator listens for cues. Fill in its stream's name.
CUE_SOURCE = "hilbci-cues-{}"
# How the source ids of hilbci's own streams begin.
OWN_SOURCES = "hilbci-"


_loaded: list[Any] = []


def load_pylsl(loopback: bool = False) -> Any:
    """Import pylsl, with the lab's configuration and with liblsl's logging off.

    With `loopback`, streams are found only on this computer, unless LSLAPICFG names a
    configuration. Only the first call in a process decides that. Raises HilbciError if liblsl
    cannot be loaded, or its configuration cannot be read.
    """
    if not _loaded:
        _loaded.append(_load(loopback))
    return _loaded[0]


def _load(loopback: bool) -> Any:
    try:
        import pylsl
    except (ImportError, RuntimeError, OSError, AttributeError):
        raise HilbciError(
            f"The LSL library (liblsl) cannot be loaded. {load_advice('pylsl')}\n"
            "If pylsl has none for this computer, install liblsl, and name its file in the "
            "environment variable PYLSL_LIB."
        ) from None
    config = _configuration(loopback)
    if "[log]" not in config:
        config += _QUIET
    # An older liblsl takes no text, and finds the same files by itself.
    with suppress(NotImplementedError):
        pylsl.set_config_content(config)
    return pylsl


@cache
def lsl_minus_perf_counter() -> float:
    """The seconds to add to `time.perf_counter()` to get the time on LSL's clock.

    Both count the same ticks, so the difference is measured once. Of a few readings the quickest is
    used, since it has no thread switch in it.
    """
    clock = load_pylsl().local_clock
    readings = []
    for _ in range(5):
        before = time.perf_counter()
        lsl = clock()
        after = time.perf_counter()
        readings.append((before, lsl, after))
    before, lsl, after = min(readings, key=lambda reading: reading[2] - reading[0])
    return float(lsl - (before + after) / 2)


def _configuration(loopback: bool) -> str:
    # liblsl would fall back to broadcasting where the named file is missing; we refuse.
    named = os.environ.get("LSLAPICFG")
    if named:
        if not Path(named).is_file():
            raise HilbciError(f"LSLAPICFG names {named}, which is no file. Correct or unset it.")
        return read_text(Path(named), _MAX_CONFIG_BYTES)
    if loopback:
        return LOOPBACK
    for name in _CONFIG_FILES:
        path = Path(name).expanduser()
        if path.is_file():
            return read_text(path, _MAX_CONFIG_BYTES)
    return ""
