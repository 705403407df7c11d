"""The serial rehab robot's protocol."""

from hilbci.actuators.rehab_serial import decode_lines, encode_line
from support.environment import ROOT


def test_the_rehab_protocol_is_as_documented():
    assert encode_line("123456789") == b"$123456789*29B1\n", "CRC-16/CCITT-FALSE's check value"
    assert encode_line("1 HELLO").decode() in (ROOT / "docs/protocols.md").read_text("utf-8")
    received = (
        b"rst:0x1 $bo" + encode_line("1 OK") + encode_line("2 OK").replace(b"2 ", b"3 ") + b"$4 O"
    )
    assert list(decode_lines(received)) == [["1", "OK"]]
