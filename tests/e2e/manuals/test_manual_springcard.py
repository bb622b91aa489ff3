"""The instructions and cards of the CSB6 and K663 manuals. Control sequences: test_escapes.py."""

import pytest

from bench import ROOT, storage_atr
from messages import TIME_EXTENSION
from pcsc import text_hex, to_hex

each_manual = pytest.mark.parametrize("model", ["csb6", "k663"])
KEY = "FF FF FF FF FF FF"
UID_7 = "04 11 22 33 44 55 66"
TAG_UID = "01 02 03 04 00 01 04 E0"


def value_block(value):
    plain = to_hex(value.to_bytes(4, "little", signed=True))
    return f"{plain} {to_hex((~value).to_bytes(4, 'little', signed=True))} {plain} 05 FA 05 FA"


@each_manual
def test_get_data(start, model):
    bench = start(f"-r {model} -c iso14443-4a:{UID_7.replace(' ', '')}")
    bench.connect().play(
        f"""
        FF CA 00 00 00 -> {UID_7} 90 00
        FF CA 00 00 04 -> 6C 07
        FF CA 00 00 08 -> {UID_7} 00 62 82
        FF CA 01 00 00 -> 80 90 00
        FF CA F0 00 00 -> 44 03 20 {UID_7} 90 00
        FF CA F1 01 00 -> 00 90 00
        FF CA F2 00 00 -> 33 22 11 04 90 00
        FF CA FA 00 00 -> 3B 81 80 01 80 80 90 00
        FF CA FC 00 00 -> {"01 01" if model == "csb6" else "02 02"} 90 00
        FF CA FF 00 00 -> 51 D0 00 01 90 00
        FF CA FF 81 00 -> {text_hex("SpringCard")} 90 00
        FF CA FF 82 00 -> {text_hex("CSB6 Ultimate" if model == "csb6" else "K663")} 90 00
        FF CA FF 83 00 -> {text_hex("51D00001")} 90 00
        FF CA FF 84 00 -> {text_hex("1C34")} xx xx xx xx 90 00
        FF CA FF 85 00 -> xx 2E xx xx 90 00
        FF CA 77 00 00 -> 6B 00
        FF 77 00 00 00 -> 6A 81
        """
    )
    bench("insert", "iso14443-4b:12234556")
    bench.connect().play("FF CA F0 00 00 -> 12 23 45 56 12 53 54 4E 33 81 C3 90 00")
    bench("insert", "ultralight")
    bench.connect().play("FF CA F1 00 00 -> 03 00 03 90 00\nFF CA F1 01 00 -> 02 90 00")


def test_get_data_forms_of_one_manual(start):
    bench = start("-r csb6 -c iso14443-4a -r k663 -c iso14443-4a")
    bench.connect(reader=0).play("FF CA FF 01 00 -> xx xx xx xx xx 90 00")
    bench.connect(reader=1).play(
        f"""
        FF CA FC 01 00 -> 01 A8 90 00
        FF CA FC 02 00 -> 01 A8 90 00
        FF CA FC 03 00 -> 00 90 00
        FF CA FF 01 00 -> 6B 00
        FF CA FF 02 00 -> {text_hex("RC663")} 90 00
        """
    )


@each_manual
def test_keys_and_classic_blocks(start, model):
    start(f"-r {model} -c classic-4k").connect().play(
        f"""
        FF B0 00 04 10                   -> 69 82
        FF 82 00 03 06 {KEY}             -> 90 00
        FF 82 20 0F 06 {KEY}             -> 90 00
        FF 82 00 10 06 01 02 03 04 05 06 -> 90 00
        FF 82 20 20 06 {KEY}             -> 69 88
        FF 82 00 00 02 FF FF             -> 69 89
        FF 86 00 00 05 01 00 04 00 10    -> 69 82
        FF 86 00 00 05 01 00 04 62 00    -> 69 86
        FF 86 00 00 05 01 00 04 60 2F    -> 90 00
        FF 86 00 00 05 01 00 04 20 0F    -> 90 00
        FF 86 00 00 05 01 00 04 60 03    -> 90 00
        FF D6 00 04 30 {"A5" * 48}       -> 90 00
        FF B0 00 04 00                   -> {"A5" * 48} 90 00
        FF B0 00 05 00                   -> {"A5" * 16} 90 00
        FF B0 00 08 10                   -> 69 82
        FF 86 00 00 05 01 00 80 00 03    -> 90 00
        FF B0 00 80 00                   -> {"00" * 240} 90 00
        """
    )


@each_manual
@pytest.mark.parametrize("key", ["", "60 00", KEY], ids=["any key", "selected", "given"])
def test_mifare_classic_read_write_and_value(start, model, key):
    def command(header, data="", after=""):
        body = f"{data} {key} {after}"
        size = len(bytes.fromhex(body))
        return f"FF {header} {size:02X} {body}" if size else f"FF {header}"

    start(f"-r {model} -c classic-1k").connect().play(
        f"""
        FF 82 00 00 06 {KEY}                        -> 90 00
        {command("F4 00 05", value_block(100))}     -> 90 00
        {command("F5 C1 05", "00 00 01 00")}        -> 90 00
        {command("F3 00 05")} 10                    -> {value_block(356)} 90 00
        {command("F5 C0 05", "00 00 01 68", "06")}  -> 90 00
        {command("F3 00 05")} 20                    -> {value_block(356)} {value_block(-4)} 90 00
        {command("F5 C2 06", "00 00 00 00", "05")}  -> 90 00
        {command("F3 00 05")} 10                    -> {value_block(-4)} 90 00
        FF F3 00 05 06 01 02 03 04 05 06 10         -> 69 82
        """
    )


@each_manual
@pytest.mark.parametrize(
    "kind, pix, block_size",
    [
        ("ultralight", "03 00 03", 4),
        ("ultralight-c", "03 00 3A", 4),
        ("ntag203", "03 00 3A", 4),
        ("sr176", "06 00 06", 2),
        ("sri512", "06 00 07", 4),
        ("sri2k", "06 00 07", 4),
        ("srix4k", "06 00 07", 4),
        ("picopass-2k", "06 FF B7", 8),
        ("picopass-16k", "07 FF B7", 8),
        ("cryptorf-8k", "07 00 0A", 32),
        ("icode-sli", "0B 00 14", 4),
        ("tag-it", "0B 00 12", 4),
        ("lri64", "0B 00 21", 1),
        ("m24lr16e", "0B FF D3", 4),
        ("topaz", "03 00 30", 1),
        ("jewel", "03 00 2F", 1),
    ],
)
def test_memory_cards(start, model, kind, pix, block_size):
    data = to_hex(range(1, block_size + 1))
    start(f"-r {model} -c {kind}").connect().play(
        f"""
        FF CA F1 00 00                      -> {pix} 90 00
        FF D6 00 0A {block_size:02X} {data} -> 90 00
        FF B0 00 0A {block_size:02X}        -> {data} 90 00
        """
    )


def test_cards_of_the_csb6_alone(start):
    bench = start("-r csb6")
    for kind, name, size in ("cts256b", "B1", 32), ("cts512b", "B2", 64):
        bench("insert", kind)
        assert bench.atr() == storage_atr(f"06 FF {name}")
        bench.connect().play(
            f"""
            FF D6 00 05 02 12 34   -> 90 00
            FF B0 00 05 00         -> 12 34 90 00
            FF B0 00 00 {size:02X} -> {"xx" * size} 90 00
            """
        )
    bench("insert", "icode1")
    assert bench.atr() == storage_atr("09 00 16")
    bench.connect().play(f"FF B0 00 00 40 -> {'xx' * 64} 90 00\nFF D6 00 05 04 01020304 -> 6A 81")


@each_manual
def test_whole_tags_and_long_addresses(start, model):
    bench = start(f"-r {model} -c ultralight")
    bench.connect().play(f"FF B0 00 00 40 -> {'xx' * 64} 90 00\nFF B0 00 04 00 -> {'00' * 16} 9000")
    bench("insert", "ultralight-c")
    bench.connect().play(f"FF B0 00 04 90 -> {'00' * 144} 90 00")
    bench("insert", "m24lr16e")
    bench.connect().play(
        """
        FF D6 01 FF 04 01 02 03 04 -> 90 00
        FF B0 01 FF 00             -> 01 02 03 04 90 00
        FF B0 00 FF 00             -> 00 00 00 00 90 00
        """
    )


def test_type_1_commands(start):
    start("-r k663 -c topaz-512").connect().play(
        f"""
        FF CA F0 00 00             -> 12 4C 90 00
        FF CA F1 01 00             -> 01 90 00
        FF B0 00 00 00             -> {"xx" * 120} 90 00
        FF B0 00 00 7A             -> 12 4C {"xx" * 120} 90 00
        FF D6 00 10 01 0F          -> 90 00
        FF D6 80 10 01 30          -> 90 00
        FF B0 00 10 01             -> 3F 90 00
        FF D6 01 00 08 {"11" * 8}  -> 90 00
        FF D6 81 00 08 {"22" * 8}  -> 90 00
        FF B0 01 00 08             -> {"33" * 8} 90 00
        FF B0 01 00 80             -> {"33" * 8} {"00" * 120} 90 00
        """
    )


def test_felica_and_its_parameters(start):
    idm = "01 27 00 5C 01 02 03 04"
    bench = start(f"-r k663 -c felica-lite:{idm.replace(' ', '')}")
    assert bench.atr() == storage_atr("11 00 3B")
    card = bench.connect()
    card.play(
        f"""
        FF CA F0 00 00                      -> {idm} {"xx" * 8} 90 00
        FF CA F1 01 00                      -> 03 90 00
        FF D6 00 01 10 {"5A" * 16}          -> 90 00
        FF B0 00 01 20                      -> {"5A" * 16} {"00" * 16} 90 00
        FF FE 03 07 06 06 00 FF FF 01 00    -> 14 01 {idm} {"xx" * 8} 88 B4 90 00
        FF FE 07 07 10 10 06 {idm} 01 0B 00 01 80 01 -> 1D 07 {idm} 00 00 01 {"5A" * 16} 90 00
        FF FB FC 01 02 12 34                -> 90 00
        FF B0 00 01 00                      -> 6F xx
        FF FB FC 03 02 00 09                -> 90 00
        FF B0 00 01 00                      -> {"5A" * 16} 90 00
        FF FB FC 02 02 00 0B                -> 90 00
        FF D6 00 01 10 {"5A" * 16}          -> 6F xx
        FF FB FC 11 01 01                   -> 90 00
        """
    )
    assert card.escape("FF FB FC 10 02 12 FC") == "90 00"
    bench.await_card(False)


def test_rfid_memory_control(start):
    bench = start(f"-r k663 -c icode-sli:{TAG_UID.replace(' ', '')}")
    bench.connect().play(
        f"""
        FF F6 21 00 05 03 01 02 03 04   -> 90 00
        FF F6 20 00 01 03 00            -> 01 02 03 04 90 00
        FF F6 24 00 0A 04 01 {"77" * 8} -> 90 00
        FF F6 23 00 02 03 02 00         -> 01 02 03 04 {"77" * 8} 90 00
        FF F6 22 00 01 03               -> 90 00
        FF F6 21 00 05 03 00 00 00 00   -> 6F xx
        FF F6 2C 00 02 02 01            -> 00 01 90 00
        FF F6 27 00 01 A1               -> 90 00
        FF F6 28 00 00                  -> 90 00
        FF F6 27 00 01 00               -> 6F xx
        FF F6 29 00 01 D5               -> 90 00
        FF F6 2A 00 00                  -> 90 00
        FF F6 2B 00 00                  -> 0F {TAG_UID} D5 A1 1B 03 xx 90 00
        """
    )
    bench("insert", "em4134")
    assert bench.atr() == storage_atr("0B FF D6")
    bench.connect().play(
        """
        FF F6 21 00 05 03 01 02 03 04 -> 90 00
        FF F6 22 00 01 03             -> 90 00
        FF F6 21 00 05 03 00 00 00 00 -> 69 82
        FF F6 20 00 01 03 00          -> 01 02 03 04 90 00
        FF F6 27 00 01 A1             -> 6A 81
        """
    )


@each_manual
def test_iso_15693_examples(start, model):
    start(f"-r {model} -c icode-sli:{TAG_UID.replace(' ', '')}").connect().play(
        f"""
        FF FE 05 00 07 22 21 03 01 02 03 04 -> 00 90 00
        FF FE 05 00 03 22 20 03             -> 00 01 02 03 04 90 00
        FF FE 05 00 03 22 22 03             -> 00 90 00
        FF FE 05 00 03 62 20 03             -> 00 01 01 02 03 04 90 00
        FF FE 05 00 07 22 21 03 00 00 00 00 -> 01 12 90 00
        FF FE 05 00 03 22 27 A1             -> 00 90 00
        FF FE 05 00 02 22 28                -> 00 90 00
        FF FE 05 00 03 22 29 D5             -> 00 90 00
        FF FE 05 00 02 22 2A                -> 00 90 00
        FF FE 05 00 02 22 2B                -> 00 0F {TAG_UID} D5 A1 1B 03 xx 90 00
        FF FE 04 07 0B 22 20 {TAG_UID} 03   -> 00 01 02 03 04 90 00
        FF FE 04 07 0B 22 20 {"00" * 8} 03  -> 6F 01
        """
    )


@each_manual
def test_encapsulate(start, model):
    bench = start(f"-r {model} -c ultralight")
    # The CRCs of "30 04" and of sixteen zeros are the ones seen in any trace of an Ultralight.
    bench.connect().play(
        f"""
        FF FE 01 07 02 30 04 00          -> {"00" * 16} 90 00
        FF FE 01 07 02 30 04 04          -> 6C 10
        FF FE 09 07 04 30 04 26 EE       -> {"00" * 16} 37 49 90 00
        FF FE 09 07 04 30 04 00 00       -> 6F 01
        FF FE 02 87 02 30 04             -> 63 00
        FF FE 01 07 06 A2 04 01 02 03 04 -> 0A 90 04
        """
    )
    bench("insert", "cryptorf-8k")
    bench.connect().play("FF FE 02 07 04 16 01 FF 00 -> 16 00 07 00 90 00")
    bench("insert", f"{ROOT}/examples/cards/desfire.card")
    bench.connect().play("FF FE 00 00 01 60 00 -> AF 04 01 01 00 02 18 05 90 00")
    bench("insert", f"{ROOT}/examples/cards/mifare-plus.card")
    bench.connect().play(
        f"""
        FF FE 01 07 03 76 04 90 00 -> 90 {"xx" * 16} 90 00
        FF F3 00 04 06 {KEY} 10    -> {"00" * 16} 90 00
        """
    )


def test_encapsulate_reaches_the_other_slots(start):
    cards = "-c contact=sam-t1:000000C0 -c sam=sam-t1:000000C1 -c sam3=sam-t1:000000C3"
    start(f"-r csb6 -c ultralight {cards}").connect().play(
        """
        FF FE 80 00 05 80 32 00 00 00 -> 00 00 00 C0 00 00 00 01 90 00 90 00
        FF FE 81 00 05 80 32 00 00 00 -> 00 00 00 C1 00 00 00 01 90 00 90 00
        FF FE 83 00 05 80 32 00 00 00 -> 00 00 00 C3 00 00 00 01 90 00 90 00
        FF FE 82 00 05 80 32 00 00 00 -> 6F 01
        """
    )


@each_manual
def test_slot_control(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    card.play(
        """
        FF FB 01 00       -> 90 00
        FF FB 10 00       -> 90 00
        FF FE 00 00 01 60 -> 6F 01
        FF FB 10 01       -> 90 00
        FF FB 10 02       -> 90 00
        FF FB 00 00       -> 90 00
        FF FB 20 00       -> 90 00
        80 EE 00 00 01 42 -> 68 00
        FF FB 20 02       -> 6F 01
        FF FB 20 01       -> 90 00
        80 EE 00 00 01 42 -> 42 90 00
        """
    )
    assert bench.events() == 0
    reader = bench.direct()
    layer_3, layer_4 = storage_atr("03 FF A0"), "3B 81 80 01 80 80"
    assert reader.escape("FF FB 20 07") == "90 00"
    bench.await_card(events=2)
    assert bench.atr() == layer_3
    for action, atrs in ("04", [layer_3, layer_4]), ("05", [layer_3] * 2), ("06", [layer_4]):
        assert reader.escape(f"FF FB 20 {action}") == "90 00"
        for atr in atrs:
            bench("remove")
            bench("insert")
            assert bench.atr() == atr
    assert reader.escape("FF FB DE AD") == "90 00"
    bench.await_card(False)


@each_manual
def test_reader_control_examples(start, model):
    bench = start(f"-r {model} -c ultralight")
    card = bench.connect()
    for command, leds in [
        ("03 1E 01 02", ["on", "blinking", "automatic"]),
        ("04 1E 00 03 01", ["off", "automatic", "on"]),
        ("01 1E", ["automatic"] * 3),
    ]:
        assert card.send(f"FF F0 00 00 {command}") == "90 00"
        assert list(bench.signs()["leds"].values()) == leds
    for command, buzzing in ("03 1C EA 60", True), ("03 1C 00 00", False), ("01 1C", False):
        assert card.send(f"FF F0 00 00 {command}") == "90 00"
        assert bench.signs()["buzzing"] == buzzing


@pytest.mark.parametrize("model", ["csb6", "k663"])
def test_test_with_every_length_in_both_directions(start, model):
    card = start(f"-r {model} -c ultralight").connect()
    for size in range(256):
        data = f"{size:02X} {to_hex(range(size))}" if size else ""
        card.play(
            f"""
            FF FD {size:02X} 00 {size:02X}        -> {"xx" * size} 90 00
            FF FD 00 00 {data}                    -> 90 00
            FF FD {size:02X} 00 {data} {size:02X} -> {"xx" * size} 90 00
            """
        )
    card.play("FF FD 04 00 05 -> 6A 82\nFF FD 04 00 03 -> 6C 04\nFF FD 04 00 03 01 -> 67 00")


def test_the_link_test_of_springcard_s_serial_host(start):
    card = start("-r m519-serial -c ultralight").connect()
    for size in range(1, 256):
        data = to_hex(range(size))
        card.play(f"FF FD 00 80 {size:02X} {data} {size:02X} -> {data} 90 00")


@each_manual
def test_a_delayed_test_outlasts_the_timeout_by_time_extensions(start, model):
    bench = start(f"-r {model} -c ultralight", settings="timeout = 2")
    bench.connect().play("FF FD 01 03 01 -> xx 90 00")
    assert [reply.status for reply in bench.replies()].count(TIME_EXTENSION) >= 2


def test_calypso_digest_update_feeds_the_sam(start, tmp_path):
    """The scripted SAM gives its second answer only after both halves of the exchange."""
    sam = tmp_path / "sam"
    sam.write_text(
        """
        card: sam-t1
        > 94 8E 00 00 04
        < 69 85
        > 94 8C 00 00 05 94 B2 02 3C 00
        < 90 00
        > 94 8E 00 00 04
        < 69 85
        > 94 8C 00 00 02 6A 83
        < 90 00
        > 94 8E 00 00 04
        < 01 02 03 04 90 00
        """
    )
    bench = start(f"-r csb6 -c {ROOT}/examples/cards/calypso.card -c sam={sam}")
    card, sam = bench.connect(), bench.connect(2)
    card.play(
        f"""
        00 A4 04 00 08 {text_hex("1TIC.ICA")} 00 -> 6F 22 {"xx" * 34} 90 00
        00 B2 01 3C 1D                           -> {"xx" * 29} 90 00
        """
    )
    sam.play("FF FC 04 01 00 -> 90 00\nFF FC 05 00 00 -> 6B 00\nFF FC 08 01 00 -> 90 00")
    card.play("94 B2 02 3C 00 -> 6A 83")
    sam.play("FF FC 08 00 00 -> 90 00\n94 8E 00 00 04 -> 01 02 03 04 90 00")


@each_manual
def test_innovatron(start, model):
    bench = start(f"-r {model} -c innovatron:11223344")
    assert bench.atr().startswith("3B 8F 80 01 80 5A")
    bench.connect().play("FF CA 00 00 00 -> 11 22 33 44 90 00\n80 EE 00 00 01 42 -> 42 90 00")


def test_registers_take_effect(start):
    bench = start("-r k663", settings="escape = all")
    reader = bench.direct()
    beeps = bench.signs()["beeps"]
    for register in "CC 80", "C4 00 00", "B3 02", "B4 00 A1", "B2 F0":
        assert reader.escape(f"58 8D {register}") == "00"
    bench("insert", "iso14443-4a")
    bench.connect().play("F0 CA FC 00 00 -> 00 00 90 00")
    assert bench.signs()["beeps"] == beeps
    bench("insert", "iso14443-4b")
    assert bench.atr() == storage_atr("07 FF B0")
    bench("insert", "icode-sli")  # of another application family
    bench.await_card(False)
