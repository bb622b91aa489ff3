"""libccid and acsccid drive the profiles of the readers that have no manual in the project."""

import threading

import pytest

from bench import CLASSIC_1K_ATR, eventually, storage_atr
from messages import DATA_BLOCK, TIME_EXTENSION, XFR_BLOCK
from pcsc import text_hex
from peer_drivers import contactless

SPRINGCORES = ["springcore", "e518", "h518", "puck", "m519"]
SPRINGCARD = ["nfc-roll", "h663", "h512", *SPRINGCORES]
TWO_INTERFACES = ["acr1251", "acr1252u", "acr1252-imp", "acr1552u"]
THREE_SLOTS = ["acr1281u-c1", "acr1251-dual"]
ACS = ["acr122u", "acr1252-cl", "acr1552-cl", *TWO_INTERFACES, *THREE_SLOTS]
DONE = "C0 03 00 90 00"


@pytest.mark.parametrize("model", SPRINGCARD + ACS)
def test_a_classic_is_found_read_and_lost(peer, model):
    bench = peer(model)
    slot = contactless(model)
    key = "20" if model == "acr1281u-c1" else "01"
    p2, last = (key, "00") if model in SPRINGCORES else ("00", key)
    bench("insert", "classic-1k:11223344")
    assert bench.atr(slot) == CLASSIC_1K_ATR
    bench.connect(slot).play(
        f"""
        FF 82 00 {key} 06 FF FF FF FF FF FF -> 90 00
        FF 86 00 {p2} 05 01 00 00 60 {last} -> 90 00
        FF B0 00 00 10 -> 11 22 33 44 44 08 04 00 00 00 00 00 00 00 00 00 90 00
        """
    )
    bench("remove")
    assert not bench.present(slot)
    assert bench.loaded_drivers() == {"libacsccid.so" if model in ACS else "libccid.so"}


@pytest.mark.parametrize("model", SPRINGCARD[1:] + TWO_INTERFACES + THREE_SLOTS)
def test_the_sam_answers(peer, model):
    bench = peer(model, "-c sam=sam-t1")
    slot = 2 if model in ["m519", *THREE_SLOTS] else 1
    assert len(bench.names()) == (6 if model == "m519" else slot + 1)
    bench.connect(slot).play("80 EE 00 00 02 12 34 00 -> 12 34 90 00")


@pytest.mark.parametrize("model", ["springcore", "m519", "acr1281u-c1", "acr1252u", "acr1552-cl"])
def test_the_longest_apdu_goes_there_and_back(peer, model):
    card = peer(model, "-c iso14443-4a").connect(contactless(model))
    assert card.send("80 EE 00 00 00 FF FF" + "5A" * 65535 + "00 00") == "5A " * 65535 + "90 00"


@pytest.mark.parametrize("model, extensions", [("springcore", 1), ("puck", 0)])
def test_the_puck_asks_for_no_more_time(peer, model, extensions):
    bench = peer(model, "-c classic-1k")
    bench.connect(0).play("FF FD 00 81 01 -> 00 90 00")
    assert [reply.status for reply in bench.replies()].count(TIME_EXTENSION) == extensions


@pytest.mark.parametrize("model", ["acr1252u", "springcore"])
def test_two_slots_work_at_the_same_time(start, peer, model):
    """libccid takes a SpringCore's slots in turn, so that one is left to this project's driver."""
    cards = "-c iso14443-4a -c sam=sam-t1"
    bench = peer(model, cards) if model in ACS else start(f"-r {model} {cards}")
    card, sam = bench.connect(0), bench.connect(1)
    bench("fault", "busy=3000", "--on", "apdu", "--times", "1")
    slow = threading.Thread(target=card.send, args=["80 EE 00 00 01 C1"])
    slow.start()
    eventually(lambda: bench.count("80 EE 00 00 01 C1"))
    sam.play("80 EE 00 00 01 C2 -> C2 90 00")
    slow.join()
    answers = [reply.data for reply in bench.replies() if reply.endswith("90 00")]
    assert answers[-2:] == ["C2 90 00", "C1 90 00"]


def test_the_acr122u_miscounts_after_a_long_message(peer):
    bench = peer("acr122u", "-c iso14443-4a")
    card = bench.connect(0)
    for size, error in (49, 0), (50, 1):
        assert card.send(f"80 EE 00 00 {size:02X}" + "5A" * size) == "5A " * size + "90 00"
        command = bench.commands(XFR_BLOCK)[-1]
        reply = [reply for reply in bench.replies() if reply.type == DATA_BLOCK][-1]
        assert (command.sequence - reply.sequence) % 256 == error


def test_the_acr122u_takes_its_commands_with_a_card_and_without(peer):
    bench = peer("acr122u")
    direct = bench.direct(0)
    direct.play(
        f"""
        FF 00 48 00 00             -> {text_hex("ACR122U207")}
        FF 00 50 00 00             -> 90 FF
        FF 00 40 0E 04 00 00 00 00 -> 90 02
        FF 00 00 00 02 D4 02       -> D5 03 32 01 06 07 90 00
        FF CA 00 00 00             -> 63 00
        """,
        direct.escape,
    )
    assert bench.signs()["leds"]["green"] == "on"
    bench("insert", "ntag213:04112233445566")
    bench.connect(0).play(
        """
        FF 00 00 00 03 D4 42 60                   -> D5 43 00 00 04 04 02 01 00 0F 03 90 00
        FF 00 00 00 09 D4 40 01 A2 04 01 02 03 04 -> D5 41 00 90 00
        FF B0 00 04 04                            -> 01 02 03 04 90 00
        FF 00 00 00 04 D4 4A 01 00 -> D5 4B 01 01 00 44 00 07 04 11 22 33 44 55 66 90 00
        FF 82 00 02 06 FF FF FF FF FF FF          -> 63 00
        """
    )
    assert direct.escape("FF 00 00 00 04 D4 32 01 00") == "D5 33 90 00"
    assert direct.escape("FF 00 00 00 03 D4 42 60") == "D5 43 01 90 00"
    assert not bench.signs()["field"]


@pytest.mark.parametrize(
    "model, card, atr",
    [
        ("acr122u", "iso14443-4a", "3B 81 80 01 80 80"),
        ("acr122u", "topaz", storage_atr("03 F0 04")),
        ("acr122u", "felica-lite", storage_atr("03 F0 11")),
        ("acr1252u", "felica-lite", storage_atr("11 00 3B")),
        ("acr1252u", "iso14443-4b", "3B 88 80 01 12 53 54 4E 33 81 C3 00 23"),
        ("acr1552u", "icode-sli", storage_atr("0B 00 14")),
    ],
)
def test_atr_habits(peer, model, card, atr):
    bench = peer(model, f"-c {card}")
    bench.connect(0)
    assert bench.atr(0) == atr


@pytest.mark.parametrize("model", ["acr1252u", "acr1552-cl"])
def test_the_transparent_session(peer, model):
    bench = peer(model, "-c ntag213")
    bench.connect(0).play(
        f"""
        FF C2 00 00 02 81 00                      -> {DONE} 90 00
        FF C2 00 02 04 8F 02 00 03                -> {DONE} 8F 01 00 90 00
        FF C2 00 02 04 8F 02 00 04                -> C0 03 01 64 01 90 00
        FF C2 00 01 0A 5F 46 04 40 42 0F 00 95 01 60 -> {DONE} 92 01 00 96 02 00 00 97 08 \
00 04 04 02 01 00 0F 03 90 00
        FF C2 00 01 08 95 06 A2 04 01 02 03 04    -> {DONE} 92 01 04 96 02 00 00 97 01 0A 90 00
        FF C2 00 00 02 83 00                      -> {DONE} 90 00
        FF C2 00 01 0A 5F 46 04 40 42 0F 00 95 01 60 -> C0 03 02 64 01 90 00
        FF C2 00 00 04 84 00 99 00                -> C0 03 02 6A 81 90 00
        FF C2 00 00 02 82 00                      -> {DONE} 90 00
        FF B0 00 04 04                            -> 01 02 03 04 90 00
        """
    )


@pytest.mark.parametrize(
    "model, entry",
    [
        ("acr1281u-c1", "FF 00 00 E0 00"),
        ("puck", "FF F0 00 58 03 8E FA DA 00"),
        ("springcore", "FF F0 58 8E 02 FA DA"),
    ],
)
def test_the_upgrade_entry_takes_the_reader_off_the_bus(start, peer, model, entry):
    if model in SPRINGCORES:
        # libccid 1.5.2 now and then aborts pcscd when one of these leaves the bus.
        bench = start(f"-r {model} -c classic-1k", settings="escape = all")
    else:
        bench = peer(model, "-c classic-1k")
    assert bench.connect(contactless(model)).send(entry) == "90 00"
    eventually(lambda: not bench.signs()["plugged"] and bench.names() == [])
