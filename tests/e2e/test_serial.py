"""Serial readers, as reader.conf names them."""

import os
import pty

import pytest

from bench import SERIAL_LIBRARY

MODEL = 0x0007A100
GET_UID = "FF CA 00 00 00"


def entry(device, name="Gate"):
    return f'FRIENDLYNAME "{name}"\nDEVICENAME {device}\nLIBPATH {SERIAL_LIBRARY}\n'


@pytest.mark.parametrize(
    "served, suffix",
    [
        ("k663", ""),
        ("k663", ":k663:38400"),
        ("k663:115200", ":auto"),
        ("twistywriter", ":auto"),
        ("multi-iso", ""),
        ("multi-iso:9600", ":multi-iso"),
        ("multi-iso:460800", ":auto"),
        ("multi-iso:57600", ":multi-iso:19200"),
        ("multi-iso:110", ":multi-iso"),
    ],
)
def test_protocol_and_baud_rate_are_found(serve, start, served, suffix):
    reader = serve(served, "--card", "classic-1k:11223344")
    bench = start(reader_conf=entry(f"{reader.port}{suffix}"))
    card = bench.connect(reader="Gate")
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    assert card.attribute(MODEL)[:-1].decode() == served.split(":")[0]
    assert bench.log() == []


def test_a_port_may_have_colons_and_be_a_link_to_a_link(serve, start, tmp_path):
    reader = serve("k663", "--card", "classic-1k")
    link = tmp_path / "pci-0000:00:14.0-usb-0:2:1.0-port0"
    link.symlink_to(reader.port)
    bench = start(reader_conf=entry(f'"{link}:k663"'))
    assert bench.present(reader="Gate")


def test_a_coupler_that_never_notifies_is_polled(start):
    bench = start("-r k663")
    bench("fault", "drop", "--on", "notification", "--times", "always")
    for _ in range(3):
        bench("insert", "classic-1k")
        assert bench.connect().send(GET_UID).endswith("90 00")
        bench("remove")
    assert bench.events() == 6


@pytest.mark.parametrize("size", [1, 2, 3, 4, 18, 19, 20, 255])
def test_long_commands_are_paced_by_acks(start, size):
    # The simulated reader fails any piece of over 16 bytes.
    card = start("-r multi-iso -c iso14443-4a").connect()
    assert card.send(f"80 EE 00 00 {size:02X}" + "0D" * size) == "0D " * size + "90 00"


@pytest.mark.parametrize(
    "device, cause, remedy",
    [
        ("/dev/null:k664", '"k664" is not a serial model', "auto, k663"),
        ("/dev/null:k663:fast", '"fast" is not a baud rate', "115200"),
        ("/dev/null:k663", "it is no terminal", "must name a serial port"),
        ("/nowhere/ttyUSB9:k663", "No such file", "plug the reader in"),
        ("usb:08e6/3437", "not a reader that this driver knows", "libccid"),
        ("usb:1c34/7141", "no such USB device", "cable"),
    ],
)
def test_a_wrong_entry_costs_one_line_and_no_other_reader(start, device, cause, remedy):
    bench = start("-r k663 -c classic-1k -r csb6 -c classic-1k", reader_conf=entry(device))
    assert bench.present(reader=0) and bench.present(reader=1)
    [line] = bench.log_file.read_text().splitlines()
    assert cause in line and remedy in line


def test_a_port_with_something_else_on_it_costs_one_line(start):
    other_end, host_end = pty.openpty()
    bench = start("-r csb6 -c classic-1k", reader_conf=entry(f"{os.ttyname(host_end)}:k663"))
    assert bench.present()
    [line] = bench.log_file.read_text().splitlines()
    assert "no SpringCard K663 answers" in line and "check its power" in line
    os.close(other_end)
    os.close(host_end)


def test_two_entries_cannot_share_a_port(serve, start):
    reader = serve("k663", "--card", "classic-1k")
    bench = start(reader_conf=entry(reader.port, "First") + entry(f"{reader.port}:k663", "Second"))
    assert bench.present(reader="First") and not bench.present(reader="Second")
    assert bench.logged("it is locked", "second reader.conf entry")
