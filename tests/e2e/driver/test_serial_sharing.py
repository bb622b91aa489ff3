"""A serial port that another program has used, or is using."""

import ctypes
import fcntl
import os
import subprocess
import termios
from pathlib import Path

import pytest

from bench import eventually
from couplerctl import Couplerctl
from serial_ports import UARTS, entry, fake_uart, route  # noqa: F401 (fixtures)

pytestmark = pytest.mark.usefixtures("route")
each_protocol = pytest.mark.parametrize("model", ["k663", "multi-iso"])

EVERY_BYTE = [bytes(range(128)), bytes(range(128, 256))]


def echoes_every_byte(card):
    return all(
        bytes.fromhex(card.send(f"80 EE 00 00 80 {data.hex()}")) == data + b"\x90\x00"
        for data in EVERY_BYTE
    )


@pytest.fixture
def open_port():
    """Opens a port as another program would."""
    opened = []

    def open_one(reader):
        opened.append(os.open(reader.port, os.O_RDWR | os.O_NOCTTY))
        return opened[-1]

    yield open_one
    for line in opened:
        os.close(line)


def answers_a_ping(reader, flow_control):
    """From a host that is not the driver."""
    ping = bytes.fromhex("CD 00 00 00 00 00 00 00 00 00 00 00 00")
    patience = 1 if flow_control == "crtscts" else 30
    script = f"stty 38400 {flow_control} <&3 && dd >&3 && timeout {patience} head -c 13 <&3"
    command = ["sh", "-c", f'exec 3<>"$0" && {script}', reader.port]
    return subprocess.run(command, input=ping, capture_output=True).stdout != b""


@pytest.mark.parametrize("route", UARTS, indirect=True)
def test_a_reader_is_heard_although_rts_cts_was_left_on(serve, start):
    reader = serve("k663", "--card", "iso14443-4a")
    assert answers_a_ping(reader, "-crtscts") and not answers_a_ping(reader, "crtscts")
    bench = start(reader_conf=entry(f"{reader.port}:k663"))
    assert bench.log() == []
    assert echoes_every_byte(bench.connect(reader="Gate"))


@each_protocol
def test_a_reader_works_on_a_line_that_was_left_as_a_terminal(serve, start, model):
    reader = serve(model, "--card", "iso14443-4a")
    left = "sane 1200 cstopb crtscts ixon ixoff istrip inlcr iuclc olcuc parmrk min 0 time 9"
    subprocess.run(["stty", "--file", reader.port, *left.split()], check=True)
    bench = start(reader_conf=entry(f"{reader.port}:{model}"))
    assert bench.log() == []
    assert echoes_every_byte(bench.connect(reader="Gate"))


@each_protocol
def test_probing_a_busy_port_leaves_its_session_alone(serve, start, open_port, model):
    reader = serve(model, "--card", "iso14443-4a")
    line = open_port(reader)
    bench = start(reader_conf=entry(f"{reader.port}:{model}"))
    card = bench.connect(reader="Gate")
    settings = termios.tcgetattr(line)
    assert "it is locked" in Couplerctl().error(f"probe {reader.port}")
    assert termios.tcgetattr(line) == settings
    assert echoes_every_byte(card)
    assert bench.events(reader="Gate") == 0 and bench.log() == []


def opens_of(reader):
    """A function that counts the times that the port has been opened from now on."""
    libc = ctypes.CDLL(None)
    # inotify merges like events that follow each other, so the closes are asked for too.
    in_open, in_close, event_size = 0x20, 0x18, 16
    watcher = open(libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC), "rb", buffering=0)
    assert libc.inotify_add_watch(watcher.fileno(), bytes(reader.port), in_open | in_close) > 0
    masks = bytearray()

    def count():
        masks.extend((watcher.read() or b"")[4::event_size])
        return masks.count(in_open)

    return count


def test_a_port_that_is_named_twice_serves_its_first_entry(serve, start):
    reader = serve("k663", "--card", "iso14443-4a")
    bench = start(reader_conf=entry(reader.port, "First") + entry(f"{reader.port}:k663", "Second"))
    card = bench.connect(reader="First")
    for _ in range(50):
        assert echoes_every_byte(card)
    [line] = bench.log()
    assert "it is locked" in line


def test_a_locked_port_costs_no_descriptors_and_is_taken_once_free(serve, start, open_port):
    reader = serve("k663", "--card", "iso14443-4a")
    line = open_port(reader)
    fcntl.flock(line, fcntl.LOCK_EX)
    settings = termios.tcgetattr(line)
    opens = opens_of(reader)
    bench = start(reader_conf=entry(f"{reader.port}:k663"))
    eventually(lambda: opens() >= 4)
    held = [os.path.realpath(link) for link in Path(f"/proc/{bench.pcscd_pid}/fd").iterdir()]
    assert held.count(os.path.realpath(reader.port)) <= 1  # a try may be under way
    assert termios.tcgetattr(line) == settings

    fcntl.flock(line, fcntl.LOCK_UN)
    bench.await_card(reader="Gate")
    assert echoes_every_byte(bench.connect(reader="Gate"))
    assert len(bench.log()) == 1
