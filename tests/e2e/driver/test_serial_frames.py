"""How long a frame of CCID over serial may be, and the time that a long one takes."""

import random

import pytest

from bench import fails_with
from messages import GET_SLOT_STATUS, XFR_BLOCK
from serial_ports import fake_uart, route  # noqa: F401 (fixtures)

# At 38400 baud these take 3 s: longer than `timeout`, and than the 2 s between keep-alives.
SLOW_SIZE = 11520
SLOW_M519 = "--wire-time -r m519-serial -c iso14443-4a"


def echo(size):
    """An extended APDU for the test card, and its answer."""
    data = random.Random(size).randbytes(size).hex(" ").upper()
    return f"80 EE 00 00 00 {size:04X} {data} 00 00", f"{data} 90 00"


@pytest.mark.usefixtures("route")
def test_a_springcore_takes_each_apdu_in_one_frame(start):
    bench = start("-r m519-serial -c iso14443-4a")
    card = bench.connect()
    sizes = [253, 254, 260, 261, 1024, 4096, 65535]
    for command, answer in map(echo, sizes):
        assert card.send(command) == answer
    sent = [bytes.fromhex(message.data) for message in bench.commands(XFR_BLOCK)]
    assert [len(apdu) for apdu in sent[-len(sizes) :]] == [size + 9 for size in sizes]
    assert bench.log() == []


def test_a_k663_is_sent_no_more_than_262_bytes(start):
    bench = start("-r k663 -c iso14443-4a")
    card = bench.connect()
    command, answer = echo(253)
    assert card.send(command) == answer
    with fails_with("NOT_TRANSACTED"):
        card.send(echo(254)[0])
    assert bench.count("80 EE") == 1 and len(bench.logged("263")) == 1


def test_no_keep_alive_is_sent_while_a_frame_travels(start):
    bench = start(SLOW_M519)
    card = bench.connect()
    command, answer = echo(SLOW_SIZE)
    assert card.send(command) == answer
    assert card.send("80 EE 00 00") == "90 00"
    sent = bench.messages()
    first, second = [
        index for index, each in enumerate(sent) if each.data.startswith("80 EE 00 00")
    ]
    # Between commands every slot is polled, but during a command only its own.
    polled = [message.slot for message in sent[first:second] if message.type == GET_SLOT_STATUS]
    assert polled.count(0) == polled.count(1)


@pytest.mark.parametrize("fault", ["duplicate", f"noise={SLOW_SIZE}"])
def test_nothing_times_out_while_the_line_is_busy(start, fault):
    bench = start(SLOW_M519, settings="timeout = 1")
    card = bench.connect()
    bench("fault", fault)
    command, answer = echo(SLOW_SIZE)
    assert card.send(command) == answer
    assert card.send("80 EE 00 00 01 5A") == "5A 90 00"
    assert bench.log() == []


@pytest.mark.parametrize("fault", ["truncate", "corrupt"])
def test_a_damaged_long_frame_costs_one_command(start, fault):
    bench = start("-r m519-serial -c iso14443-4a")
    card = bench.connect()
    bench("fault", fault)
    command, answer = echo(2000)
    with fails_with("NOT_TRANSACTED"):
        card.send(command)
    assert card.send(command) == answer
    assert len(bench.journal()) == 2
