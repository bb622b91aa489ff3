"""SCardTransmit on a direct connection does what it does under the peers."""

import pytest
from smartcard import scard

from bench import ACSCCID, LIBCCID, EACH_LINK, fails_with
from pcsc import text_hex

RAW = scard.SCARD_PROTOCOL_RAW
GET_UID = "FF CA 00 00 00"
OURS_AND_PEERS = ["", f"--driver {LIBCCID}", f"--driver {ACSCCID}"]


@pytest.mark.parametrize(
    "options",
    [f"-r {model}" for model in EACH_LINK]
    + [f"{driver} -r acr122u:unbound" for driver in OURS_AND_PEERS],
)
def test_with_no_protocol_every_card_answers(start, options):
    bench = start(options)
    bench.direct()  # stays open throughout
    for tap in range(3):
        bench("insert", f"classic-1k:1122330{tap}")
        assert bench.direct().send(GET_UID) == f"11 22 33 0{tap} 90 00"
        assert bench.connect().send(GET_UID) == f"11 22 33 0{tap} 90 00"
        bench("remove")


def test_after_a_t0_card_the_connections_to_it_must_be_closed_first(start):
    bench = start("-r csb6 -c contact=sam")
    old = bench.connect(1)
    assert old.protocol == scard.SCARD_PROTOCOL_T0
    bench("insert", "contact=sam")
    direct = bench.direct(1)
    with fails_with("NOT_TRANSACTED"):
        direct.send("00 84 00 00 01")
    assert len(bench.logged("may be meant for the card before")) == 1 and bench.journal() == []
    old.close()
    direct.close()
    bench.direct(1).play("00 84 00 00 01 -> xx 90 00")


@pytest.mark.parametrize("driver", OURS_AND_PEERS)
def test_with_no_card_a_raw_connection_carries_the_readers_own_apdus(start, driver):
    bench = start(f"{driver} -r acr122u:unbound")
    bench.connect(direct=True, protocols=RAW).play(
        f"""
        FF 00 48 00 00             -> {text_hex("ACR122U207")}
        FF 00 40 0E 04 00 00 00 00 -> 90 02
        """
    )
    assert bench.signs()["leds"]["green"] == "on"
    bench("insert", "classic-1k:11223344")
    assert bench.connect().send(GET_UID) == "11 22 33 44 90 00"


@pytest.mark.parametrize("model", EACH_LINK)
def test_a_reader_that_needs_a_card_for_its_apdus_says_so_itself(start, model):
    bench = start(f"-r {model}")
    raw = bench.connect(direct=True, protocols=RAW)
    for apdu in (GET_UID, "00 A4 04 00 00"):
        with fails_with("NO_SMARTCARD"):
            raw.send(apdu)
    assert (bench.count(GET_UID), bench.count("00 A4 04 00")) == (1, 0)
    bench("insert", "classic-1k:11223344")
    assert bench.connect().send(GET_UID) == "11 22 33 44 90 00"


def test_the_guard_holds_with_no_card(start):
    bench = start("-r acr1281u-c1")
    assert bench.connect(direct=True, protocols=RAW).send("FF 00 00 E0 00") == "69 82"
    assert bench.count("FF 00 00 E0") == 0


@pytest.mark.parametrize("model", EACH_LINK)
def test_an_empty_answer_is_an_error_unless_the_connection_is_raw(start, model):
    bench = start(f"-r {model} -c iso14443-4a", settings="poll_interval = 10000")
    card = bench.connect()
    bench("fault", "replace=", "--times", "2")
    with fails_with("NOT_TRANSACTED"):
        card.send("80 EE 00 00")
    assert len(bench.logged("answer is empty")) == 1
    assert bench.connect(direct=True, protocols=RAW).send("80 EE 00 00") == ""
