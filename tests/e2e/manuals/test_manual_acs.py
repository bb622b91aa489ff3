"""The card commands of the ACR128U manual. Its escapes are in test_escapes.py."""

import pytest

from bench import ROOT, storage_atr
from pcsc import control_code

SIXTEEN = "00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F"
LOAD_KEY_5 = "FF 82 20 05 06 FF FF FF FF FF FF -> 90 00"


def test_get_data(start):
    bench = start("-r acr128u -c iso14443-4a:04112233445566")
    bench.connect().play(
        """
        FF CA 00 00 00 -> 04 11 22 33 44 55 66 90 00
        FF CA 01 00 00 -> 06 75 77 81 02 80 90 00
        """
    )
    bench("insert", "iso14443-4b:12234556")
    bench.connect().play("FF CA 00 00 00 -> 12 23 45 56 90 00\nFF CA 01 00 00 -> 6A 81")


@pytest.mark.parametrize(
    "kind, pix",
    [
        ("classic-4k", "03 00 02"),
        ("classic-mini", "03 00 26"),
        ("sr176", "06 00 06"),
        ("sri512", "06 00 07"),
        ("iso14443-3a", "03 FF 01"),
    ],
)
def test_card_names(start, kind, pix):
    assert start(f"-r acr128u -c {kind}", settings="atr = reader").atr() == storage_atr(pix)


def test_classic_examples(start):
    bench = start("-r acr128u -c classic-4k")
    bench.connect().play(
        f"""
        FF B0 00 04 10                   -> 63 00
        {LOAD_KEY_5}
        FF 88 00 04 60 05                -> 90 00
        FF 86 00 00 05 01 00 04 60 05    -> 90 00
        FF D6 00 04 10 {SIXTEEN}         -> 90 00
        FF B0 00 04 10                   -> {SIXTEEN} 90 00
        FF D6 00 04 30 {"A5" * 48}       -> 90 00
        FF B0 00 04 30                   -> {"A5" * 48} 90 00
        FF 82 00 20 06 FF FF FF FF FF FF -> 90 00
        FF 86 00 00 05 01 00 80 60 20    -> 90 00
        FF B0 00 80 F0                   -> {"00" * 240} 90 00
        FF 82 00 20 06 01 02 03 04 05 06 -> 90 00
        FF 86 00 00 05 01 00 80 60 20    -> 63 00
        """
    )
    assert bench.signs()["memory_writes"] == 1


def test_a_trailer_is_read_only_on_its_own(start):
    start("-r acr128u -c classic-1k", settings="translate = off").connect().play(
        f"""
        FF 82 00 00 06 FF FF FF FF FF FF -> 63 00  # the only volatile key is 20
        FF 86 00 00 05 01 00 04 60 20    -> 90 00
        FF B0 00 04 40                   -> 63 00
        FF B0 00 07 10                   -> {"00" * 6} FF 07 80 69 {"FF" * 6} 90 00
        """
    )


def test_value_block_examples(start):
    start("-r acr128u -c classic-1k").connect().play(
        f"""
        {LOAD_KEY_5}
        FF 86 00 00 05 01 00 04 60 05 -> 90 00
        FF D7 00 05 05 00 00 00 00 01 -> 90 00
        FF B1 00 05 00                -> 00 00 00 01 90 00
        FF D7 00 05 02 03 06          -> 90 00
        FF D7 00 05 05 01 00 00 00 05 -> 90 00
        FF B1 00 05 00                -> 00 00 00 06 90 00
        FF D7 00 06 05 02 00 00 00 05 -> 90 00
        FF B1 00 06 00                -> FF FF FF FC 90 00
        FF B1 00 04 00                -> 63 00
        """
    )


def test_ultralight_example(start):
    start("-r acr128u -c ultralight").connect().play(
        f"""
        FF D6 00 04 04 00 01 02 03 -> 90 00
        FF B0 00 04 10             -> 00 01 02 03 {"00" * 12} 90 00
        """
    )


def test_sr_examples(start):
    bench = start("-r acr128u -c srix4k")
    bench.connect().play(
        f"""
        FF D6 00 07 04 00 01 02 03             -> 90 00
        FF B0 00 07 04                         -> 00 01 02 03 90 00
        FF D6 00 07 08 00 01 02 03 04 05 06 07 -> 90 00
        FF B0 00 07 FC                         -> 00 01 02 03 04 05 06 07 {"00" * 244} 90 00
        """
    )
    bench("insert", "sr176")
    bench.connect().play("FF D6 00 07 02 00 01 -> 90 00\nFF B0 00 07 04 -> 00 01 00 00 90 00")


def test_type_b_example(start, tmp_path):
    script = tmp_path / "st19"
    script.write_text("card: iso14443-4b\n> 80 B2 80 00 08\n< 00 01 02 03 04 05 06 07 90 00\n")
    card = start(f"-r acr128u -c {script}").connect()
    assert card.send("80 B2 80 00 08") == "00 01 02 03 04 05 06 07 90 00"


def test_desfire_examples(start):
    start(f"-r acr128u -c {ROOT}/examples/cards/desfire.card").connect().play(
        """
        90 0A 00 00 01 00 00 -> 7B 18 92 9D 9A 25 05 21 91 AF
        90 60 00 00 00       -> 04 01 01 00 02 18 05 91 AF
        90 AF 00 00 00       -> 04 01 01 00 06 18 05 91 AF
        90 AF 00 00 00       -> 04 52 5A 19 B2 1B 80 8E 36 54 4D 40 26 04 91 00
        0A 00                -> AF 25 9C 65 0C 87 65 1D D7
        60                   -> AF 04 01 01 00 02 18 05
        AF                   -> AF 04 01 01 00 06 18 05
        AF                   -> 00 04 52 5A 19 B2 1B 80 8E 36 54 4D 40 26 04
        """
    )


def test_a_powered_contact_card_shuts_out_the_contactless_one(start):
    bench = start("-r acr128u -c classic-1k")
    reader = bench.direct(2)
    bench("insert", "contact=sam")
    bench.connect(0)
    bench.await_card(False)
    assert reader.control(control_code(2079), "2B 00") == "E1 00 00 00 02 01 01"
    assert reader.control(control_code(2079), "2B 01 00") == "E1 00 00 00 02 00 00"
    bench.await_card(True)


def test_the_sample_program_of_appendix_b(start):
    bench = start("-r acr128u -c classic-1k:11223344")
    sam = bench.direct(2)
    beeps = bench.signs()["beeps"]
    assert bench.connect().send("FF CA 00 00 00") == "11 22 33 44 90 00"
    assert sam.control(control_code(2079), "28 01 80") == "E1 00 00 00 01 00"
    assert bench.signs()["beeps"] == beeps + 1
