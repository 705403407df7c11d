"""GDF files, written byte by byte."""

import struct

import numpy as np


def gdf_bytes(counts, names, sfreq, events, unit=b"uV", records=None):
    """A GDF 1 file of 16-bit counts, 10 to the unit, with (position, code) events."""
    n = len(names)
    header = bytearray(b"GDF 1.25".ljust(256))
    struct.pack_into("<q", header, 184, 256 * (n + 1))
    struct.pack_into("<qIII", header, 236, records or len(counts), 1, sfreq, n)
    header += (
        b"".join(name.encode().ljust(16) for name in names) + b" " * 80 * n + unit.ljust(8) * n
    )
    header += np.repeat([-100.0, 100.0], n).astype("<f8").tobytes()
    header += np.repeat([-1000, 1000], n).astype("<i8").tobytes() + b" " * 80 * n
    header += np.repeat([1, 3], n).astype("<u4").tobytes() + b" " * 32 * n
    positions, codes = zip(*events, strict=True)
    table = b"\1" + sfreq.to_bytes(3, "little") + len(events).to_bytes(4, "little")
    table += np.array(positions, "<u4").tobytes() + np.array(codes, "<u2").tobytes()
    return bytes(header) + counts.tobytes() + table
