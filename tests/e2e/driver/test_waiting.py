"""Nothing waits on another slot or port. The benchmark has the times; these tests have the order."""

import threading
import time

import pytest

from bench import eventually, in_background
from messages import POWER_ON
from serial_ports import entry

GET_UID = "FF CA 00 00 00"
LINK_STATE = 0x0007A105
EMPTY_SOCKETS = "-r csb6 --wire-time"


def power_ups(bench):
    """The slot of each, in order. The CSB6's SAM sockets are slots 2 to 4."""
    return [message.slot for message in bench.commands(POWER_ON)]


def test_no_empty_socket_is_tried_before_the_first_answer_or_while_a_card_lies_there(start):
    bench = start(f"{EMPTY_SOCKETS} -c classic-1k -c sam2=sam")
    assert bench.connect().send(GET_UID).endswith("90 00") and bench.present(3)
    time.sleep(3)
    assert sorted(power_ups(bench)) == [0, 3]


def test_no_empty_socket_is_tried_between_taps(start):
    bench = start(f"{EMPTY_SOCKETS} -c classic-1k")
    for _ in range(3):
        bench("remove")
        time.sleep(1.2)
        bench("insert", "classic-1k")
    assert power_ups(bench) == [0] * 4


def test_a_tap_waits_for_one_trial_at_most(start):
    bench = start(EMPTY_SOCKETS, asleep=True)
    bench("fault", "busy=1500", "--on", "power-on")
    bench.wake()
    eventually(lambda: power_ups(bench))
    bench("insert", "classic-1k")
    assert power_ups(bench) == [2, 0]


def test_an_escape_tries_no_empty_socket(start):
    bench = start("-r acr128u -c classic-1k")
    before = power_ups(bench)
    bench.direct().escape("E0 00 00 25 01 01")
    assert power_ups(bench) == before


def test_an_escape_is_served_between_the_commands_of_a_busy_sam(start):
    bench = start("-r springcore -c iso14443-4a -c sam=sam-t1")
    direct = bench.direct(0)
    cards = [bench.connect(1), bench.connect(1)]
    bench("fault", "busy=100", "--times", "always")
    stop = threading.Event()

    def keep_busy(card):
        while not stop.is_set():
            card.send("80 EE 00 00")

    traffic = [in_background(lambda card=card: keep_busy(card)) for card in cards]
    try:
        eventually(lambda: bench.count("80 EE 00 00") > 2)
        for _ in range(5):
            escape = in_background(lambda: direct.escape("58 20 01"))
            assert escape.result(timeout=20).startswith("00")
    finally:
        stop.set()
    assert [each.exception() for each in traffic] == [None, None]


@pytest.mark.parametrize("model", ["auto", "k663", "multi-iso"])
def test_a_silent_port_is_searched_after_pcscd_has_started(start, silent_port, model):
    bench = start("-r prox-n-roll -c classic-1k", reader_conf=entry(f"{silent_port()}:{model}"))
    assert bench.connect().send(GET_UID).endswith("90 00")
    assert bench.log() == [], "the search has come to its end before the first answer"
    assert bench.direct(reader="Gate").attribute(LINK_STATE) == b"down\0"
    eventually(lambda: bench.logged("at any baud rate"), seconds=30)


@pytest.mark.parametrize("suffix", ["m519", "m519:115200", "auto:115200"])
def test_a_coupler_at_its_second_rate_shows_all_its_slots(serve, start, suffix):
    reader = serve("m519-serial:115200", "--card", "sam4=sam")
    bench = start(reader_conf=entry(f"{reader.port}:{suffix}"))
    bench.await_card(slot=5, reader="Gate")
    assert bench.log() == []


def test_a_coupler_that_is_found_too_late_for_its_slots_says_so(serve, start):
    reader = serve("m519-serial:115200", "--card", "classic-1k")
    bench = start(reader_conf=entry(f"{reader.port}:auto"))
    eventually(lambda: bench.logged("too late", "6 slots", "couplerctl probe"), seconds=30)
    bench.await_card(reader="Gate")
