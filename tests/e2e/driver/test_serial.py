"""Serial readers, as reader.conf names them."""

import os
import termios
from pathlib import Path

import pytest

from bench import eventually
from serial_ports import ROUTES, UARTS, entry, fake_uart, route  # noqa: F401 (fixtures)

MODEL = 0x0007A100
GET_UID = "FF CA 00 00 00"

each_route = pytest.mark.usefixtures("route")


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
@each_route
def test_protocol_and_baud_rate_are_found(serve, start, served, suffix):
    reader = serve(served, "--card", "classic-1k:11223344")
    bench = start(reader_conf=entry(f"{reader.port}{suffix}"))
    # pcscd does not wait for a long search.
    eventually(lambda: bench.present(reader="Gate"), seconds=30)
    card = bench.connect(reader="Gate")
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    assert card.attribute(MODEL)[:-1].decode() == served.split(":")[0]
    assert bench.log() == []


@each_route
def test_a_port_may_have_colons_and_be_a_link_to_a_link(serve, start, tmp_path):
    reader = serve("k663", "--card", "classic-1k")
    link = tmp_path / "pci-0000:00:14.0-usb-0:2:1.0-port0"
    link.symlink_to(reader.port)
    bench = start(reader_conf=entry(f'"{link}:k663"'))
    assert bench.present(reader="Gate")


@each_route
def test_a_coupler_that_never_notifies_is_polled(start):
    bench = start("-r k663")
    bench("fault", "drop", "--on", "notification", "--times", "always")
    for _ in range(3):
        bench("insert", "classic-1k")
        assert bench.connect().send(GET_UID).endswith("90 00")
        bench("remove")
    assert bench.events() == 6


@pytest.mark.parametrize("model", ["k663", "multi-iso"])
@each_route
def test_a_card_that_answers_is_not_polled_for(start, model):
    bench = start(f"-r {model} -c iso14443-4a", settings="poll_interval = 1000")
    card = bench.connect()
    bench("fault", "delay=600", "--times", "4")
    for _ in range(4):
        card.send("80 EE 00 00")
    is_echo = ["80 EE 00 00" in message for message in bench.messages()]
    assert is_echo[is_echo.index(True) :][:4] == [True] * 4


@pytest.mark.parametrize("size", [1, 2, 3, 4, 18, 19, 20, 255])
@each_route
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
    [line] = bench.whole_log()
    assert cause in line and remedy in line


@each_route
def test_a_port_with_something_else_on_it_costs_one_line(start, silent_port):
    bench = start("-r csb6 -c classic-1k", reader_conf=entry(f"{silent_port()}:k663"))
    assert bench.present()
    [line] = eventually(bench.whole_log, seconds=30)
    assert "no SpringCard K663 answers" in line and "check its power" in line


@each_route
def test_two_entries_cannot_share_a_port(serve, start):
    reader = serve("k663", "--card", "classic-1k")
    bench = start(reader_conf=entry(reader.port, "First") + entry(f"{reader.port}:k663", "Second"))
    assert bench.present(reader="First") and not bench.present(reader="Second")
    assert bench.logged("it is locked", "second reader.conf entry")


@pytest.mark.parametrize(
    "model, named", [("k663", "k663"), ("multi-iso", "auto"), ("m519-serial", "m519")]
)
@each_route
def test_a_reader_that_is_absent_at_the_start_is_listed_and_waited_for(serve, start, model, named):
    reader = serve(model, "--card", "classic-1k:11223344")
    reader("unplug")
    bench = start(reader_conf=entry(f"{reader.port}:{named}"))
    assert not bench.present(reader="Gate")
    reader("plug")
    bench.await_card(reader="Gate")
    assert bench.connect(reader="Gate").send(GET_UID) == "11 22 33 44 90 00"
    assert len(bench.log()) == 1


@each_route
def test_a_coupler_is_asked_for_its_slots(serve, start):
    readers = [serve("m519-serial"), serve("k663")]
    bench = start(reader_conf=entry(readers[0].port, "Six") + entry(readers[1].port, "One"))
    assert [name[:3] for name in bench.names()] == ["One"] + ["Six"] * 6


@pytest.mark.parametrize(
    "served, half", [("k663:115200", "CD 02 6F 20 00"), ("multi-iso:57600", "0D 0A 20 00 E0 04")]
)
@each_route
def test_half_a_frame_at_another_rate_is_got_over(serve, start, served, half):
    reader = serve(served, "--card", "classic-1k:11223344")
    line = os.open(reader.port, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(line)
    settings[4] = settings[5] = getattr(termios, "B" + served.split(":")[1])
    termios.tcsetattr(line, termios.TCSANOW, settings)
    os.write(line, bytes.fromhex(half))
    os.close(line)
    bench = start(reader_conf=entry(reader.port))
    bench.await_card(reader="Gate")
    assert bench.connect(reader="Gate").send(GET_UID) == "11 22 33 44 90 00"


@each_route
def test_only_the_configured_port_is_touched(serve, start):
    configured, other = serve("multi-iso:9600"), serve("multi-iso")
    start(reader_conf=entry(configured.port))
    assert configured.messages() != [] and other.messages() == []


# A pty has no 256000 or 128000 baud.
@pytest.mark.parametrize(
    "route, speed, reached",
    [("pty", 460800, "00 08 07 00"), ("pty", 256000, "00 C2 01 00"), ("pty", 100000, "00 E1 00 00")]
    + [(name, 460800, "00 08 07 00") for name in UARTS]
    + [(name, 256000, "00 E8 03 00") for name in UARTS],
    indirect=["route"],
)
@each_route
def test_speed_raises_the_rate_as_far_as_the_port_goes(serve, start, speed, reached):
    reader = serve("multi-iso:9600", "--card", "classic-1k:11223344")
    bench = start(reader_conf=entry(f"{reader.port}:multi-iso:9600"), settings=f"speed = {speed}")
    card = bench.connect(reader="Gate")
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    assert card.escape("80").endswith(reached)
    assert len(bench.logged("`speed`")) == (reached == "00 C2 01 00")
    reader("fault", "reset")
    bench.await_card(reader="Gate", events=2)
    assert bench.connect(reader="Gate").escape("80").endswith(reached)


@pytest.mark.parametrize(
    "route, model, remedy",
    [(name, "k663", "with a udev rule") for name in ROUTES]
    + [("pty", "prox-n-roll", "udev rules")],
    indirect=["route"],
)
@each_route
def test_a_device_that_pcscd_may_not_open_is_named_with_the_remedy(start, model, remedy):
    bench = start(f"-r {model} -c ultralight", unprivileged=True)
    opened = [os.path.realpath(link) for link in Path(f"/proc/{bench.pcscd_pid}/fd").iterdir()]
    [node] = {path for path in opened if "/dev/bus/usb/" in path or path.startswith("/dev/pts/")}
    os.chmod(node, 0)
    bench("fault", "reset")
    eventually(lambda: bench.logged(f"user {os.geteuid()} cannot", remedy))
    os.chmod(node, 0o600)
    bench.await_card(events=2)
