"""Debian's libccid and acsccid drive the simulated USB readers, which shows that those work."""

import pytest
from smartcard import scard

from bench import ACSCCID, CLASSIC_1K_ATR, LIBCCID
from messages import SET_PARAMETERS, XFR_BLOCK
from pcsc import control_code

SPRINGCARD = ["prox-n-roll", "crazywriter", "csb6-basic", "csb6-secure", "csb6"]
LIBCCID_MODELS = SPRINGCARD + ["easyfinger", "easyfinger-ultimate", "multi-iso-usb"]


def test_libccid_reads_a_card_and_a_sam_from_the_csb6(start):
    bench = start(f"--driver {LIBCCID} -r csb6 -c sam=sam")
    bench("insert", "classic-1k:11223344")
    assert bench.atr() == CLASSIC_1K_ATR
    bench.connect().play(
        """
        FF 82 00 00 06 FF FF FF FF FF FF -> 90 00
        FF 86 00 00 05 01 00 00 60 00    -> 90 00
        FF B0 00 00 10 -> 11 22 33 44 44 08 04 00 00 00 00 00 00 00 00 00 90 00
        """
    )
    bench.connect(2).play("80 EE 00 00 01 42 -> 61 01\n00 C0 00 00 01 -> 42 90 00")
    bench("remove")
    assert not bench.present()
    assert bench.loaded_drivers() == {"libccid.so"}


def test_acsccid_reads_a_card_and_a_sam_from_the_acr128u(start):
    bench = start(f"--driver {ACSCCID} -r acr128u -c sam=sam")
    bench("insert", "iso14443-4a:04112233445566")
    assert bench.atr() == "3B 86 80 01 06 75 77 81 02 80 00"
    card = bench.connect()
    assert card.send("FF CA 00 00 00") == "04 11 22 33 44 55 66 90 00"
    assert card.send("80 EE 00 00 C8" + "5A" * 200) == "5A " * 200 + "90 00"
    assert card.control(0x4200081F, "18 00").startswith("E1 00 00 00 01 41 43 52 31 32 38 55")
    bench.connect(2).play("00 84 00 00 02 -> xx xx 90 00")
    assert bench.loaded_drivers() == {"libacsccid.so"}


@pytest.mark.parametrize("model", LIBCCID_MODELS)
def test_names_attributes_and_answers_are_those_of_libccid(start, model):
    attributes = ["VENDOR_NAME", "VENDOR_IFD_VERSION", "VENDOR_IFD_SERIAL_NO", "CHANNEL_ID"]
    attributes += ["MAXINPUT", "ICC_PRESENCE", "ICC_INTERFACE_STATUS", "ATR_STRING"]

    def observe(options):
        bench = start(f"{options} -r {model} -c iso14443-4b")
        card = bench.connect()
        values = [card.attribute(getattr(scard, f"SCARD_ATTR_{name}")) for name in attributes]
        return bench.names(), values, card.send("FF CA 00 00 00")

    assert observe("") == observe(f"--driver {LIBCCID}")


@pytest.mark.parametrize(
    "peer, model, card, slot",
    [
        (ACSCCID, "acr128u", "contact=sam", 0),
        (ACSCCID, "acr128u", "contact=sam-t1", 0),
        (LIBCCID, "multi-iso-usb", "iso14443-4a", 0),
        (LIBCCID, "csb6", "contact=sam", 1),
    ],
)
def test_set_parameters_is_sent_as_the_peer_sends_it(start, peer, model, card, slot):
    def parameters(options):
        bench = start(f"{options} -r {model} -c {card}")
        bench.connect(slot).play("00 84 00 00 01 -> xx 90 00")
        return [(each.parameters, each.data) for each in bench.commands(SET_PARAMETERS)]

    ours = parameters("")
    assert ours == parameters(f"--driver {peer}")
    assert len(ours) == (0 if model == "csb6" else 1)


def test_the_acr128u_sam_is_kept_to_its_limit(start):
    """9677 bit/s at 3.6 MHz, as acsccid has it, which is F = 372 and D = 1."""
    bench = start("-r acr128u -c sam=sam")
    bench.connect(2).play("00 84 00 00 01 -> xx 90 00")
    assert [message.fi_di for message in bench.commands(SET_PARAMETERS)] == ["11"]


def test_libccid_chains_an_extended_apdu_as_this_driver_does(start):
    def transfers(options):
        bench = start(f"{options} -r multi-iso-usb -c iso14443-4a")
        bench.await_card()
        before = len(bench.commands(XFR_BLOCK))
        answer = bench.connect().send("80 EE 00 00 00 0B B8" + "5A" * 3000 + "00 00")
        assert answer == "5A " * 3000 + "90 00"
        return [(each.length, each.level, each.data) for each in bench.commands(XFR_BLOCK)[before:]]

    assert transfers("") == transfers(f"--driver {LIBCCID}")


def test_the_pin_properties_are_those_of_libccid(start):
    def properties(options):
        return start(f"{options} -r prox-n-roll").direct().control(control_code(0x33000A))

    assert properties("") == properties(f"--driver {LIBCCID}")
