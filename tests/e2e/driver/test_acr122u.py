"""The ACR122U's habits, as other drivers and their bug reports tell them."""

import pytest

from bench import LIBCCID, CLASSIC_1K_ATR, eventually, fails_with, in_background
from messages import ESCAPE

# PN532 user manual, 7.3.13: InAutoPoll, for ever, for any type A card.
POLL_FOR_EVER = "FF 00 00 00 05 D4 60 FF 01 10"
CHIP_VERSION = "FF 00 00 00 02 D4 02"
each_miscount = pytest.mark.parametrize("model", ["acr122u", "acr122u:repeats-bseq"])


def long_echo(byte):
    return f"80 EE 00 00 40 {f'{byte} ' * 64}", f"{f'{byte} ' * 64}90 00"


def test_an_empty_fields_atr_is_no_card_even_if_the_status_says_active(start):
    bench = start("-r acr122u")
    bench("fault", "replace=3B00", "--on", "power-on")
    bench.await_steady_state()
    bench("insert", "--no-wait", "classic-1k")
    # The card goes at that ATR, and comes back at the driver's next look.
    bench.await_card(events=3)
    assert bench.atr() == CLASSIC_1K_ATR


def test_firmware_2_06_is_woken_by_a_power_down(start):
    assert not start(f"--driver {LIBCCID} -r acr122u:unbound:2.06 -c classic-1k").present()
    bench = start("-r acr122u:2.06 -c classic-1k")
    bench.await_card()  # the reader needs a second, for which pcscd is not kept waiting
    assert bench.atr() == CLASSIC_1K_ATR


def test_a_touchatag_is_sent_to_acsccid(start):
    bench = start("-r acr122u:1.00")
    assert bench.names() == [] and bench.messages() == []
    assert len(bench.logged("firmware 1.00", "install acsccid")) == 1


@each_miscount
def test_a_miscounted_reply_is_taken(start, model):
    bench = start(f"-r {model} -c iso14443-4a", settings="timeout = 2")
    card = bench.connect()
    for byte in ("01", "02", "03"):
        command, answer = long_echo(byte)
        assert card.send(command) == answer
    # After a lost reply the driver's bSeq jumps, and the two kinds of miscount differ.
    bench("fault", "drop")
    with fails_with("NOT_TRANSACTED"):
        card.send("80 EE 00 00")
    assert card.send(command) == answer


@each_miscount
@pytest.mark.parametrize("work", ["delay=0", "delay=200"])
def test_a_copy_of_the_reply_before_is_not_taken_for_a_miscounted_one(start, model, work):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    bench.await_steady_state()
    bench("fault", "duplicate")
    bench("fault", work)
    assert card.send("80 EE 00 00 01 01") == "01 90 00"
    command, answer = long_echo("02")
    assert card.send(command) == answer
    assert card.send("80 EE 00 00 01 03") == "03 90 00"


@each_miscount
def test_a_miscounted_reply_may_equal_the_reply_before(start, model, tmp_path):
    (tmp_path / "card").write_text("> 00 D6 ...\n< 90 00\n")
    bench = start(f"-r {model} -c {tmp_path}/card")
    card = bench.connect()
    for size in (1, 64, 64, 1, 64):
        assert card.send(f"00 D6 00 00 {size:02X}" + "5A" * size) == "90 00"
    assert bench.count("00 D6 00 00") == 5


def test_a_wait_for_a_peer_outlasts_the_usual_timeout_and_the_card(start):
    bench = start("-r acr122u -c classic-1k" + " -r acr122u:usb-serial=yes" * 2)
    calls = [
        (bench.connect(reader=0).send, POLL_FOR_EVER),
        (bench.direct(reader=1).escape, POLL_FOR_EVER),
        (bench.direct(reader=2).escape, CHIP_VERSION),  # which has nobody to wait for
    ]
    for reader in range(3):
        bench("fault", "-r", reader, "delay=32000", "--on", "apdu,escape")
    waits = [in_background(lambda call=call: call[0](call[1])) for call in calls]
    eventually(lambda: bench.count("D4 60"))
    bench("remove", "-r", 0, "--no-wait")

    assert waits[2].exception().name == "SCARD_E_NOT_TRANSACTED"
    assert waits[0].result() and waits[1].result()
    assert len(bench.logged("no usable reply")) == 1


def test_a_wait_for_a_peer_ends_on_an_unplug(start):
    bench = start("-r acr122u")
    bench("fault", "ignore", "--on", "escape")
    wait = in_background(lambda direct=bench.direct(): direct.escape(POLL_FOR_EVER))
    eventually(lambda: bench.count("D4 60"))
    bench("unplug", "--no-wait")
    assert wait.exception(timeout=10) is not None


def test_a_wait_for_a_peer_ends_on_the_users_timeout_and_the_reader_is_not_called_dead(start):
    bench = start("-r acr122u", settings="timeout = 1")
    direct = bench.direct()
    bench.await_steady_state()
    bench("fault", "ignore", "--on", "escape,status", "--times", "always")
    with fails_with("NOT_TRANSACTED"):
        direct.escape(POLL_FOR_EVER)
    eventually(lambda: bench.logged("still waiting for another NFC device"), seconds=20)
    bench("fault", "clear")
    assert direct.escape(CHIP_VERSION).startswith("D5 03")
    assert bench.logged("does not answer") == []


def test_no_status_is_asked_for_between_pn532_commands(start):
    bench = start("-r acr122u")
    direct = bench.direct()
    bench.await_steady_state()
    before = len(bench.messages())
    for command in (CHIP_VERSION, "FF 00 00 00 04 D4 4A 01 00", "FF 00 51 FF 00"):
        direct.escape(command)
    bench.await_steady_state()
    assert [message.type for message in bench.messages()[before:]] == [ESCAPE] * 3
