"""Control codes, the sequences of the manuals, and the guard."""

import contextlib

import pytest

from bench import SERIAL_LIBRARY, eventually, fails_with, storage_atr
from pcsc import PcscError, control_code, text_hex

VENDOR_NAME = {
    "csb6": "58 20 01",
    "acr128u": "E0 00 00 18 00",
    "k663": "58 20 01",
    "multi-iso": "80",
}
RF_RECORD = "80 00 01" + " 00" * 57 + " {:02X}" + " 00" * 67
FIRMWARE_RECORD = "20 00 01 01 E8 03" + " FF" * 22 + " 00 00 00 00"


def refused():
    return fails_with("UNSUPPORTED_FEATURE")


@pytest.mark.parametrize("model", VENDOR_NAME)
def test_every_escape_code_works_on_every_slot_with_no_card(start, model):
    bench = start(f"-r {model}")
    text = {"acr128u": "ACR128U", "multi-iso": "Identive"}.get(model, "SpringCard")
    for slot in range(len(bench.names())):
        reader = bench.direct(slot)
        for number in (1, 2048, 3050, 3500):
            for code in (control_code(number), 0x310000 + 4 * number):
                assert text_hex(text) in reader.control(code, VENDOR_NAME[model])
    assert bench.log() == []


def test_a_bare_number_is_refused_with_the_code_that_was_meant(start):
    bench = start("-r csb6")
    with refused():
        bench.direct().control(3500, "58 20 01")
    assert bench.logged("SCARD_CTL_CODE(3500)", "0x42000DAC")
    with refused():
        bench.direct().control(control_code(2079), "18 00")
    assert bench.logged("2079 is for ACS readers")


def test_csb6_control_sequences(start):
    bench = start("-r csb6")
    reader = bench.direct(1)
    reader.play(
        f"""
        58 20 02 -> 00 {text_hex("CSB6 Ultimate")}
        58 20 03 -> 00 {text_hex("51D00001")}
        58 20 04 -> 00 {text_hex("1C347124")}
        58 20 05 -> 00 {text_hex("1.70")}
        58 20 10 -> 00 {text_hex("RC632")}
        58 20 11 -> 00 {text_hex("GemCore")}
        58 21    -> 00 {text_hex("Contact")}
        58 21 00 -> 00 {text_hex("Contactless")}
        58 21 03 -> 00 {text_hex("SIM/SAM (Aux A)")}
        58 0E B0 -> 16
        58 1E 01 00 02 -> 00
        58 1C EA 60    -> 00
        FF CA FF 81 00 -> {text_hex("SpringCard")} 90 00
        """,
        reader.escape,
    )
    assert bench.signs()["leds"] == {"red": "on", "green": "off", "blue": "blinking"}
    assert bench.signs()["buzzing"]
    reader.play("58 1C 00 00 -> 00\n58 1E -> 00", reader.escape)
    assert set(bench.signs()["leds"].values()) == {"automatic"}
    assert not bench.signs()["buzzing"]


def test_k663_control_sequences(start):
    reader = start("-r k663").direct()
    reader.play(
        """
        58 20 80 -> 00 01
        58 20 83 -> 00 51 D0 00 01
        58 20 84 -> 00 1C 34 xx xx
        58 20 85 -> 00 02 02 00
        58 1C    -> 00
        """,
        reader.escape,
    )


@pytest.mark.parametrize("slot, card", [(0, "classic-1k"), (1, "contact=sam"), (2, "sam=sam")])
def test_stopping_and_starting_a_slot_are_card_events(start, slot, card):
    bench = start(f"-r csb6 -c {card}")
    reader = bench.direct(4)
    assert reader.escape(f"58 22 0{slot}") == "00"
    bench.await_card(False, slot)
    assert reader.escape(f"58 23 0{slot}") == "00"
    bench.await_card(True, slot)


def test_a_temporary_setting_takes_effect_at_once(start):
    bench = start("-r k663 -c icode-sli")
    reader = bench.direct()
    assert reader.escape("58 8D B0 00 01") == "00"  # ISO 14443 A only
    bench.await_card(False)
    assert reader.escape("58 8D B0") == "00"
    bench.await_card(True)
    assert bench.signs()["memory_writes"] == 0


def test_a_register_takes_effect_at_the_next_start(start):
    bench = start("-r csb6 -c cts256b", settings="escape = all")
    reader = bench.direct()
    reader.play("58 0D B3 40 -> 00\n58 0E B3 -> 00 40", reader.escape)
    assert bench.atr() == storage_atr("06 FF B1")
    bench("unplug")
    bench("plug")
    assert bench.atr() == storage_atr("06 00 00")


def test_every_escape_of_the_acr128u_manual(start):
    bench = start("-r acr128u")
    reader = bench.direct(2)
    reader.play(
        f"""
        18 00          -> E1 00 00 00 01 41 43 52 31 32 38 55 5F 56 31 34 {"00" * 19}
        29 01 02       -> E1 00 00 00 01 02
        29 00          -> E1 00 00 00 01 02
        28 01 01       -> E1 00 00 00 01 00
        21 00          -> E1 00 00 00 01 F3
        21 01 83       -> E1 00 00 00 01 83
        2B 00          -> E1 00 00 00 02 01 00
        2B 01 00       -> E1 00 00 00 02 00 00
        23 00          -> E1 00 00 00 01 8F
        23 01 9F       -> E1 00 00 00 01 9F
        22 01 0A       -> E1 00 00 00 01 FF
        1F 00          -> E1 00 00 00 03 0B 08 64
        1F 03 0A 07 40 -> E1 00 00 00 03 0A 07 40
        25 00          -> E1 00 00 00 01 01
        20 01          -> E1 00 00 00 04 06 33 06 4B
        20 04 06 12 05 4B -> E1 00 00 00 04 06 12 05 4B
        2A 00          -> E1 00 00 00 0C 08 3F FF 06 3F FF 06 3F 9F 06 05 9F
        2A 0C {"01" * 12} -> E1 00 00 00 0C {"01" * 12}
        20 02 03 FF    -> E1 00 00 00 01 FF
        20 00          -> E1 00 00 00 01 FF
        2C 00          -> E1 00 00 00 02 33
        2C 02 11       -> E1 00 00 00 02 11
        24 00          -> E1 00 00 00 02 02 00
        24 01 FF       -> E1 00 00 00 02 FF 00
        19 01 12       -> E1 00 00 00 01 xx
        2D 01 01       -> E1 00 00 00 01 01
        2E 00          -> E1 00 00 00 02 01 01
        2E 02 02 03    -> E1 00 00 00 02 02 03
        2F 00          -> E1 00 00 00 01 00
        2E 01 01       -> E1 00 00 00 01 01
        2F 01 00       -> E1 00 00 00 01 00
        """,
        lambda command: reader.control(control_code(2079), command),
    )
    assert reader.control(0x31207C, "29 00") == "E1 00 00 00 01 02"
    assert bench.signs()["leds"]["green"] == "on"


def test_the_acr128u_antenna_and_polling_decide_what_is_present(start):
    bench = start("-r acr128u -c classic-1k")
    reader = bench.direct(0)
    reader.escape("E0 00 00 23 01 9E")
    reader.escape("E0 00 00 25 01 00")
    bench.await_card(False)
    assert not bench.signs()["field"]
    reader.escape("E0 00 00 25 01 01")
    assert not bench.present()
    assert reader.escape("E0 00 00 22 01 0A") == "E1 00 00 00 01 00"
    bench.await_card(True)
    reader.escape("E0 00 00 20 02 02 FF")  # type B only
    bench.await_card(False)


def test_refreshing_the_sam_slot_finds_a_new_sam(start):
    bench = start("-r acr128u -c sam=sam")
    bench("insert", "sam=sam-t1")
    bench.direct(2).control(control_code(2079), "2D 01 04")
    bench.await_card(slot=2, events=2)
    assert bench.atr(2).startswith("3B 92")


@pytest.mark.parametrize("model", ["acr128u", "csb6"])
@pytest.mark.parametrize("code", [control_code(2075), 0x31206C])
def test_code_2075_ejects_and_finds_a_sam(start, model, code):
    bench = start(f"-r {model} -c sam=sam")
    reader = bench.direct(2)
    assert reader.control(code) == "01"
    assert reader.control(code, "00") == "00"
    bench.await_card(False, 2)
    assert not bench.signs()["slots"][2]["powered"]
    assert reader.control(code, "01") == "01"
    bench.await_card(True, 2)
    with refused():
        bench.direct().control(code)


def test_multi_iso_opcodes(start):
    bench = start("-r multi-iso -c classic-1k", settings="escape = all")
    reader = bench.direct()
    reader.play(
        f"""
        80          -> 00 {"xx" * 104} 03 00 C2 01 00
        03 00       -> 00 01
        85 01 00 03 -> 00 {RF_RECORD.format(0x13)}
        85 03       -> 00 {RF_RECORD.format(0x13)}
        85 01 1C 00 -> 00 {FIRMWARE_RECORD}
        92 01       -> 00
        82 00 00 60 FF FF FF FF FF FF       -> 8A
        83 00 00 01 01 01 01 01 01 01 01    -> 8C
        83 00 00 00 00 00 00 00 00 00 00    -> 00
        82 FF 01 02 03 04 05 06 07 08       -> 00
        82 00 00 60 FF FF FF FF FF FF       -> 8A  # the PIN is good for one key
        83 00 00 01 02 03 04 05 06 07 08    -> 00
        82 00 50 60 FF FF FF FF FF FF       -> 80
        81 FF 01 00 00 00                   -> 80
        85 04 {RF_RECORD.format(0x02)}      -> 00  # polls for type B only
        """,
        reader.escape,
    )
    bench.await_card(False)


def test_the_host_follows_new_line_settings(start):
    bench = start("-r multi-iso -c classic-1k")
    card = bench.connect()
    assert card.escape("81 07 80 25 00 00") == "00"
    assert card.escape("80").endswith("07 80 25 00 00")
    assert card.send("FF CA 00 00 00").endswith("90 00")
    assert bench.events() == 0
    # A pty has no parity, and a reader that had changed to it would be lost.
    with refused():
        card.escape("81 0F 00 C2 01 00")
    assert card.escape("80").endswith("07 80 25 00 00")


@pytest.mark.parametrize("escape", ["01 00", "02 00", "04 00 FF CA 00 00 00"])
def test_connect_and_transmit_stay_the_drivers_own(start, escape):
    bench = start("-r multi-iso -c classic-1k", settings="escape = all")
    with refused():
        bench.direct().escape(escape)
    assert bench.logged("is the driver's own")


DANGEROUS = [
    ("csb6", "58 0D C0 01"),
    ("csb6", "FF F0 00 00 03 0D C0 01"),
    ("csb6", "FF F0 00 00 04 58 0D C0 01"),
    ("csb6", "4F 01"),
    ("k663", "58 8D C0 01"),
    ("acr128u", "E0 00 00 1A 02 12 3F"),
    ("acr128u", "18 00"),
    ("multi-iso", "85 02 1C 00 " + FIRMWARE_RECORD),
    ("multi-iso", "85 02 00 03 " + RF_RECORD.format(0x13)),
    ("multi-iso", "85 01 00 10"),
    ("multi-iso", "90"),
    ("multi-iso", "82 FF 01 02 03 04 05 06 07 08"),
    ("acr1281u-c1", "FF 00 00 E0 00"),
    ("acr1252u", "E0 00 00 21 01 77"),
    ("acr1252u", "E0 00 00 3E 00"),
    ("acr1252u", "E0 00 00 DA 02 31 32"),
    ("acr1552u", "E0 00 00 93 01 02"),
    ("acr1552u", "E0 00 00 F0 02 00 01"),
    ("puck", "58 82 02 D8 00"),
    ("puck", "5D 09"),
    ("puck", "FF 82 20 03 06 A0 A1 A2 A3 A4 A5"),
    ("multi-iso-usb", "80"),
]


@pytest.mark.parametrize("model, escape", DANGEROUS)
def test_a_dangerous_escape_needs_escape_all(start, model, escape):
    def reaches_the_reader(bench):
        before = bench.count(escape)
        with contextlib.suppress(PcscError):  # the reader may not know it either
            bench.direct().escape(escape)
        return bench.count(escape) > before

    bench = start(f"-r {model}")
    assert not reaches_the_reader(bench)
    assert bench.logged("refused", "`escape = all`")
    bench = start(f"-r {model}", settings="escape = all")
    assert reaches_the_reader(bench)
    assert not bench.logged("refused")


@pytest.mark.parametrize(
    "model, escape",
    [
        ("csb6", "FF F1 00 00 01 01"),
        ("csb6", "FF 42 00 00"),
        ("csb6", "58 42"),
        ("k663", "58 1E 01 01 00 00 08 00"),
        ("acr128u", "E0 00 00 77 00"),
        ("acr1251", "E0 00 00 21 01 77"),
        ("acr1552u", "E0 00 00 40 03 00 00 00"),
    ],
)
def test_an_unproven_escape_passes_unless_escape_is_safe(start, model, escape):
    for settings, passes in (("escape = standard", True), ("escape = safe", False)):
        bench = start(f"-r {model}", settings=settings)
        with contextlib.suppress(PcscError):  # the reader may not know it
            bench.direct().escape(escape)
        assert bench.count(escape) == passes
        assert len(bench.logged("not known to be harmless", "`escape = standard`")) == (not passes)


@pytest.mark.parametrize(
    "model, escape",
    [("acr1252u", "E0 00 00 33 00"), ("puck", "58 90 60"), ("puck", "FF F0 58 20 01 01")],
)
def test_escape_safe_passes_what_later_sources_call_harmless(start, model, escape):
    bench = start(f"-r {model}", settings="escape = safe")
    bench.direct().escape(escape)
    assert (bench.count(escape), bench.log()) == (1, [])


@pytest.mark.parametrize(
    "model, apdu, name, reason",
    [
        ("puck", "FF F0 58 8E 02 FA DA", "FF F0 58 8E 02...", "boot loader"),
        ("puck", "FF F0 00 58 04 82 02 C0 01 00", "FF F0 00 58 04 82...", "configuration memory"),
        ("puck", "FF F0 00 00 03 8E FA DA", "FF F0 00 00 03 8E...", "boot loader"),
        ("puck", "FF F0 00 00 04 0C C0 FF EE", "FF F0 00 00 04 0C...", "host key"),
        ("puck", "FF F0 5D 09", "FF F0 5D 09:", "firmware upgrade"),
        ("puck", "FF F9 E7 00 03 C0 FF EE", "FF F9...", "secure element"),
        ("puck", "FF 82 20 03 06 C0 FF EE C0 FF EE", "FF 82 20 03...", "key of the vendor's"),
        ("acr1281u-c1", "FF 00 00 E0 00", "FF 00 00 E0...", "firmware-upgrade mode"),
        ("multi-iso", "FF 00 00 00 05 07 FF C0 FF EE", "FF 00 00 00 05 07 FF...", "reader's PIN"),
    ],
)
def test_a_refusal_names_the_command_and_its_harm_but_no_key(start, model, apdu, name, reason):
    bench = start(f"-r {model} -c classic-1k")
    assert bench.connect().send(apdu) == "69 82" and bench.count(apdu) == 0
    [line] = bench.log()
    assert f"command {name}" in line and reason in line and "C0 FF" not in line


def test_a_springcores_class_register_is_no_way_round(start):
    bench = start("-r puck -c iso14443-4a", settings="escape = all")
    assert bench.direct().escape("58 82 02 BF A0") == "00"
    (bench.trace.parent / "settings").write_text("")
    bench("unplug")
    bench("plug")
    assert bench.connect().send("A0 F0 58 8E 02 FA DA") == "69 82"
    assert bench.count("58 8D") == bench.count("58 0E") == 0


def test_the_class_58_is_no_way_round(start):
    bench = start("-r k663")
    assert bench.direct().escape("58 8D B2 58") == "00"
    with refused():
        bench.direct().escape("58 F0 00 00 03 0D C0 01")


@pytest.mark.parametrize("model", ["csb6", "csb6:1.47", "csb6:1.50"])
def test_a_refused_change_of_class_changes_nothing(start, model):
    bench = start(f"-r {model} -c ultralight")
    card = bench.connect()
    assert bench.count("58 8D") == 0
    assert card.escape("58 8D B2 A0") != "00"
    card.play("FF D6 00 04 08 01 02 03 04 05 06 07 08 -> 90 00")


@pytest.mark.parametrize("apdu", ["FF FB DE AD", "FF FB 01 00", "FF FB 10 00"])
def test_escape_none_lets_nobody_stop_what_only_an_escape_starts(start, apdu):
    bench = start("-r csb6 -c classic-1k", settings="escape = none")
    assert bench.connect().send(apdu) == "69 82" and bench.count(apdu) == 0


@pytest.mark.parametrize(
    "apdu",
    [
        "FF F0 00 00 03 0D C0 01",
        "FF F0 00 00 04 58 0D C0 01 00",
        "FF F0 00 00 00 00 03 0D C0 01",
        "FF F0 00 00 01 1E 0D C0 01",
        "FF F0 01 00 03 0D C0 01",
        "FF FE 81 00 08 FF F0 00 00 03 0D C0 01",
    ],
)
def test_the_guard_covers_the_tunnel(start, apdu):
    bench = start("-r csb6 -c classic-1k")
    card = bench.connect()
    assert card.send(apdu) == "69 82"
    assert bench.count(apdu) == 0
    assert bench.logged("`escape = all`")
    assert card.send("FF F0 00 00 03 1E 01 00") == "90 00"


def test_the_guard_follows_the_class_byte(start):
    bench = start("-r k663 -c iso14443-4a")
    card = bench.connect()
    assert card.send("80 F0 00 00 03 0D C0 01") == "6D 00"  # the card's answer
    assert card.send("FF F0 00 00 03 8D B2 80") == "90 00"
    assert card.send("80 F0 00 00 03 0D C0 01") == "69 82"
    with refused():
        card.escape("80 F0 00 00 03 0D C0 01")
    assert card.escape("80 CA FF 81 00") == text_hex("SpringCard") + " 90 00"
    assert card.escape("58 8D B2 FF") == "00"
    assert card.send("80 F0 00 00 03 0D C0 01") == "6D 00"
    assert bench.signs()["memory_writes"] == 0


@pytest.mark.parametrize("change, restarts", [("58 0D B2 A0", True), ("58 8D B2 A0", False)])
def test_a_class_byte_from_before_the_driver_started_is_no_way_round(
    serve, start, change, restarts
):
    reader = serve("k663", "--card", "iso14443-4a")
    conf = f"FRIENDLYNAME Gate\nDEVICENAME {reader.port}:k663\nLIBPATH {SERIAL_LIBRARY}\n"
    assert (
        start(settings="escape = all", reader_conf=conf).direct(reader="Gate").escape(change)
        == "00"
    )
    start()
    if restarts:
        reader("fault", "reset")
    writes = reader.signs()["memory_writes"]
    bench = start(reader_conf=conf)
    eventually(lambda: bench.present(reader="Gate"))
    assert bench.connect(reader="Gate").send("A0 F0 00 00 03 0D C0 01") in ("69 82", "6E 00")
    assert reader.signs()["memory_writes"] == writes


def test_escape_none_shuts_every_route(start):
    bench = start("-r csb6 -c classic-1k", settings="escape = none")
    card = bench.connect()
    with refused():
        card.escape("58 20 01")
    assert card.send("FF F0 00 00 03 1E 01 00") == "69 82"
    assert card.send("FF CA 00 00 00").endswith("90 00")
    assert bench.logged("`escape = safe`")
    assert card.control(control_code(3400)) == "12 04 42 33 00 12"


def test_a_cards_answer_does_not_pass_for_a_change_of_class(start, tmp_path):
    (tmp_path / "card").write_text("> FF ...\n< 90 00\n")
    bench = start(f"-r k663 -c {tmp_path}/card")
    card = bench.connect()
    assert card.escape("58 8D B2 A0") == "00"
    card.play("FF F0 00 00 03 8D B2 FF -> 90 00\nA0 F0 00 00 03 0D CC 00 -> 69 82")
    assert bench.signs()["memory_writes"] == 0


@pytest.mark.parametrize(
    "model, apdu",
    [("acr122u", "FF 00 00 00 04 D4 32 01 00"), ("multi-iso-usb", "FF 00 00 00 04 02 00 03 00")],
)
def test_escape_none_covers_apdus_for_the_reader_itself(start, model, apdu):
    bench = start(f"-r {model} -c ultralight", settings="escape = none")
    assert bench.connect().send(apdu) == "69 82" and bench.count(apdu) == 0


def test_an_ejected_sam_stays_out_when_the_antenna_is_switched(start):
    sam = start("-r acr128u -c sam=sam").direct(2)
    assert sam.control(control_code(2075), "00") == "00"
    sam.escape("E0 00 00 25 01 01")
    assert sam.control(control_code(2075)) == "00"
