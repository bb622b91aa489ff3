"""Slots, cards and readers come and go."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from smartcard import scard

from bench import BUNDLE, CLASSIC_1K_ATR, FOUR_READERS, compile_c, eventually, fails_with
from messages import GET_SLOT_STATUS, POWER_OFF, POWER_ON, SET_PARAMETERS, XFR_BLOCK
from pcsc import PcscError

ROLE = 0x0007A102
GET_UID = "FF CA 00 00 00"
each_reader = pytest.mark.parametrize("model", FOUR_READERS)


@pytest.mark.parametrize(
    "model, roles",
    [
        ("prox-n-roll", "contactless"),
        ("crazywriter", "contactless sam sam"),
        ("csb6", "contactless contact sam sam sam"),
        ("csb6-secure", "contactless contact sam"),
        ("acr128u", "contact contactless sam"),
        ("k663", "contactless"),
        ("twistywriter", "contactless"),
        ("multi-iso", "contactless"),
        ("multi-iso-usb", "contactless"),
    ],
)
def test_each_slot_is_an_empty_reader_with_a_role(start, model, roles):
    bench = start(f"-r {model}")
    slots = range(len(bench.names()))
    assert [bench.direct(slot).attribute(ROLE)[:-1].decode() for slot in slots] == roles.split()
    assert [bench.present(slot) for slot in slots] == [False for _ in slots]
    assert bench.whole_log() == []


@each_reader
def test_a_tap_is_one_insertion_and_one_removal(start, model):
    bench = start(f"-r {model}")
    for tap in range(3):
        bench("insert", f"classic-1k:1122330{tap}")
        assert bench.atr() == CLASSIC_1K_ATR
        card = bench.connect()
        assert card.send(GET_UID) == f"11 22 33 0{tap} 90 00"
        bench("remove")
        with fails_with("REMOVED_CARD"):
            card.send(GET_UID)
        bench.await_card(False, events=2 * tap + 2)


@pytest.mark.parametrize("model", ["csb6-basic", "k663"])
def test_presence_costs_no_message(start, model):
    bench = start(f"-r {model}")
    bench("insert", "classic-1k")
    bench("remove")
    bench.await_steady_state()
    before = len(bench.messages())
    bench("insert", "classic-1k")
    bench.connect().send(GET_UID)
    types = [message.type for message in bench.messages()[before:]]
    # A serial coupler is asked every two seconds whether it is still there.
    work = [each for each in types if (model, each) != ("k663", GET_SLOT_STATUS)]
    assert work == [POWER_ON, XFR_BLOCK]


@each_reader
@pytest.mark.parametrize("how", [scard.SCARD_RESET_CARD, scard.SCARD_UNPOWER_CARD])
def test_a_reset_reaches_the_card_and_is_no_card_event(start, model, how):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    card.play("00 A4 04 00 07 D2760000850101 -> 90 00\n00 A4 00 0C 02 E1 04 -> 90 00")
    card.reset(how)
    assert card.send("00 A4 00 0C 02 E1 04") == "6A 82"
    assert bench.events() == 0


def test_an_event_on_one_slot_does_not_power_another_down(start):
    bench = start("-r csb6 -c sam=sam")
    bench("insert", "contact=sam")
    bench("insert", "classic-1k")
    assert bench.commands(POWER_OFF) == []


@pytest.mark.parametrize("model", ["csb6", "acr128u", "multi-iso-usb"])
def test_usb_readers_come_and_go_while_pcscd_runs(start, model):
    bench = start(f"-r {model} -c classic-1k:11223344 -r k663 -c ultralight")
    names = bench.names(0)
    other = bench.connect(reader=1)
    for _ in range(3):
        card = bench.connect()
        assert card.send(GET_UID) == "11 22 33 44 90 00"
        bench("unplug", "-r", 0)
        assert bench.names(0) == []
        with fails_with("INVALID_VALUE", "READER_UNAVAILABLE", "INVALID_HANDLE"):
            card.send(GET_UID)
        assert other.send(GET_UID).endswith("90 00")
        bench("plug", "-r", 0)
        assert bench.names(0) == names
    assert bench.log() == []


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_a_sam_fitted_later_is_found_and_then_left_in_peace(start, model):
    bench = start(f"-r {model}", settings="slots = 3")
    bench("insert", "sam=sam")
    bench.await_card(slot=2)
    sam = bench.connect(2)
    assert sam.protocol == scard.SCARD_PROTOCOL_T0
    assert sam.send("80 EE 00 00 02 01 02") == "61 02"
    time.sleep(2.5)  # past the next probes, had the socket stayed empty
    assert sam.send("00 C0 00 00 02") == "01 02 90 00"


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_a_sam_that_is_taken_out_leaves_an_empty_slot(start, model):
    bench = start(f"-r {model} -c sam=sam")
    sam = bench.connect(2)
    bench("remove", "sam")
    with fails_with("NO_SMARTCARD"):
        sam.send("00 84 00 00 08")
    bench.await_card(False, slot=2, events=1)


def test_a_card_that_refuses_its_own_speed_gets_the_default(start):
    bench = start("-r acr128u -c contact=sam")
    bench("fault", "status=41FE", "--on", "parameters")
    bench.connect(0).play("00 84 00 00 01 -> xx 90 00")
    assert [message.fi_di for message in bench.commands(SET_PARAMETERS)] == ["95", "11"]


def test_slots_and_readers_work_at_once(start):
    bench = start(
        "-r csb6 -c iso14443-4a -c contact=sam-t1 -c sam=sam-t1 -c sam3=sam-t1"
        " -r acr128u -c iso14443-4a -c sam=sam-t1 -r k663 -c iso14443-4a -r multi-iso -c iso14443-4b"
    )
    places = [(0, 0), (1, 0), (2, 0), (4, 0), (1, 1), (2, 1), (0, 2), (0, 3)]
    cards = [bench.connect(*place) for place in places]

    def echoes(number):
        data = [f"{number:02X} {count:02X}" for count in range(150)]
        return [cards[number].send(f"80 EE 00 00 02 {each}") for each in data] == [
            f"{each} 90 00" for each in data
        ]

    with ThreadPoolExecutor(len(cards)) as pool:
        assert all(pool.map(echoes, range(len(cards))))


def bundle_behind(shim, folder):
    bundle = shutil.copytree(BUNDLE, folder / BUNDLE.name)
    library = bundle / "Contents/Linux/libifdcoupler.so"
    driver = BUNDLE / library.relative_to(bundle)
    flags = ["-D_GNU_SOURCE", "-shared", "-fPIC", f"-Wl,--no-as-needed,-rpath,{driver.parent}"]
    compile_c(shim, library, *flags, driver)
    return bundle


def test_pcscd_exits_although_a_card_leaves_just_then(start, tmp_path, monkeypatch):
    # pcscd 1.9.9 does not free its own udev monitor when it exits by itself.
    monkeypatch.setenv("ASAN_OPTIONS", os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0")
    bundle = bundle_behind("tests/e2e/support/removal_at_exit.c", tmp_path)
    bench = start(f"--driver {bundle} -r prox-n-roll -c classic-1k")
    bench.connect().close(scard.SCARD_UNPOWER_CARD)  # or the event thread would power it down
    bench.context.release()
    bench("remove", "--no-wait")
    eventually(lambda: not os.path.exists(f"/proc/{bench.pcscd_pid}"))


def test_pcscd_outlives_a_removal_that_coincides_with_an_unplug(start, tmp_path):
    bundle = bundle_behind("tests/e2e/support/late_removal.c", tmp_path)
    bench = start(f"--driver {bundle} -r prox-n-roll -c classic-1k")
    bench.connect()  # or the event thread would be busy powering the card down
    bench("unplug", "--no-wait")
    eventually(lambda: bench.names() == [])
    bench("plug")
    assert bench.connect().send(GET_UID).endswith("90 00")


def test_asking_whether_the_event_thread_can_be_killed_does_it_no_harm(start):
    bench = start("-r prox-n-roll")
    killable = 0x0FB1
    with pytest.raises(PcscError):
        bench.direct().attribute(killable)
    for _ in range(2):
        bench("insert", "classic-1k")
        bench("remove")
    assert bench.events() == 4


def test_pcscd_shuts_down_cleanly_and_leaves_no_card_powered(start):
    bench = start(" ".join(f"-r {model} -c classic-1k" for model in FOUR_READERS))
    assert len(bench.names()) == 10
    bench.interrupt_pcscd()
    assert [slot for i in range(4) for slot in bench.signs(i)["slots"] if slot["powered"]] == []
