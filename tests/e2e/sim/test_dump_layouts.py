"""Dumps in the layouts of Flipper Zero, Proxmark3 and mfoc: each loads as the card that it is of, or
is refused by name."""

import json

import pytest

from bench import run_sim
from dumps import CLASSIC, NTAG, TAG, TRAILER, flipper, lines, mct, numbered, proxmark, spaced

NTAG_UID = "04 11 22 33 44 55 66"
ATS_PARTS = ["T0: 75", "TA(1): 77", "TB(1): 81", "TC(1): 02", "T1...Tk: 80"]
TYPE_A = ["ATQA: 03 44", "SAK: 20"]
# PC/SC Part 3 puts the historical bytes, or the ATQB's last seven, in the ATR.
ATR_OF_ATS, ATR_OF_NO_ATS = "3B 81 80 01 80 80", "3B 80 80 01 01"
TYPE_B = ["Application data: 00 12 34 FF", "Protocol info: 11 81 E1"]
ATR_OF_ATQB = "3B 88 80 01 00 12 34 FF 11 81 E1 00 A1"
OPEN_NDEF = "00 A4 04 00 07 D2 76 00 00 85 01 01 00 -> 90 00\n00 A4 00 0C 02 E1 04 -> 90 00\n"
SIGNATURE_SECTORS = (["5A" * 16] * 3 + [TRAILER]) * 2
BLANK = "00" * 16


def raw(*parts):
    return bytes.fromhex("".join(block for part in parts for block in part))


def sri(count):
    """With the system block."""
    return [f"{block:02X}000010" for block in range(count)] + ["FFFFFFFF"]


def proxmark_iso15693(count, locks):
    """iso15_tag_t, with block 0 locked."""
    heading = f"01020304000104E0 D5 00 A1 01 04 {count} 03"
    return raw([heading, "01".ljust(2 * locks, "0"), "".join(TAG).ljust(4096, "0"), "00" * 12])


def type2(model, version, pages, more=()):
    content = (NTAG[:4] + ["00000000"] * pages)[: pages - 4] + NTAG[-4:]
    fields = [f"NTAG/Ultralight type: {model}", f"Mifare version: {spaced(version)}", *more]
    fields += [f"Pages total: {pages}", *numbered("Page", content)]
    return flipper(4, "NTAG/Ultralight", NTAG_UID, fields)


MINI_BLOCK_0 = "11223344440904006263646566676869"
KINDS = {
    "1K padded by mfoc": (raw(CLASSIC, [BLANK] * 192), "classic-1k"),
    "Mini padded": (raw([MINI_BLOCK_0], CLASSIC[1:20], [BLANK] * 44), "classic-mini"),
    "4K with a 1K's block 0": (raw(CLASSIC, [TRAILER] * 192), "classic-4k"),
    "4K that is mostly unread": (raw(["1122334444180200"], ["00" * 4088]), "classic-4k"),
    "EV1 raw": (raw(CLASSIC, SIGNATURE_SECTORS), "classic-1k"),
    "EV1 eml": (lines(CLASSIC, SIGNATURE_SECTORS), "classic-1k"),
    "EV1 json": (proxmark("mfc v2", {}, CLASSIC + SIGNATURE_SECTORS), "classic-1k"),
    "EV1 mct": (mct(CLASSIC + SIGNATURE_SECTORS, range(18)), "classic-1k"),
    "wrong check byte": (raw(["11223344FF" + CLASSIC[0][10:]], CLASSIC[1:]), "classic-1k"),
    "SRIX4K raw": (raw(sri(128)), "srix4k"),
    "SRIX4K json": (proxmark("14b v2", {}, sri(128)), "srix4k"),
    "SRI2K eml": (lines(sri(64)), "sri2k"),
    "SRI512 raw": (raw(sri(16)), "sri512"),
    "NTAG210": (type2("Mifare Ultralight 11", "0004040101000B03", 20), "ntag210"),
    "NTAG212": (type2("Mifare Ultralight 21", "0004040101000E03", 41), "ntag212"),
    "start of an NTAG215": (proxmark("mfu", {"Version": "0004040201001103"}, NTAG[:16]), "ntag215"),
    "UID only": (flipper(3, "UID", "11 22 33 44", ["SAK: 08"]), "iso14443-3a"),
}


def test_a_dump_loads_as_its_kind(serve, write):
    served = serve("k663")
    for name, (content, kind) in KINDS.items():
        served("insert", write(content))
        assert served.signs()["slots"][0]["card"] == kind, name


READ_TAG = """
    FF CA F0 00 00             -> 0F 01 02 03 04 00 01 04 E0 D5 A1 0F 03 03 90 00
    FF B0 00 0F 04             -> 0F 0F 0F 0F 90 00
    FF D6 00 00 04 01 02 03 04 -> 69 82
"""
NO_LOCKS = ["Block Count: 1", "Block Size: 04", "Data Content: 01 02 03 04", "Security Status: "]
CONTENTS = [
    (
        flipper(
            4,
            "FeliCa",
            "01" * 8,
            ["Manufacture parameter: 11 22 33 44 55 66 77 88"],
            numbered("Block", ["0000" + "A5" * 16] * 28),
        ),
        f"FF B0 00 01 10 -> {'A5' * 16} 90 00",
    ),
    (proxmark_iso15693("10", 64), READ_TAG),
    (proxmark_iso15693("10", 160), READ_TAG),
    (proxmark_iso15693("10 00", 256), READ_TAG),
    (flipper(4, "SLIX", "E0 04 03 50 11 22 33 44", NO_LOCKS), "FF D6 00 00 04 05060708 -> 90 00"),
    (KINDS["SRIX4K raw"][0], "FF B0 00 7F 04 -> 7F 00 00 10 90 00"),
    (KINDS["NTAG210"][0], "FF FE 01 07 01 60 -> 00 04 04 01 01 00 0B 03 90 00"),
    (KINDS["NTAG210"][0], "FF FE 01 07 02 39 00 -> 00 90 04"),
    (KINDS["start of an NTAG215"][0], "FF FE 01 07 02 30 10 -> 00 90 04"),
]


def test_a_dump_keeps_its_content(start, write):
    bench = start("-r h663")
    for content, dialogue in CONTENTS:
        bench("insert", write(content))
        bench.connect().play(dialogue)


def test_a_processor_cards_dump_keeps_its_identity(start, write):
    bench = start("-r h663")
    for version, device, fields, atr in [
        (4, "ISO14443-4B", TYPE_B, ATR_OF_ATQB),
        (4, "ISO14443-4A", [*TYPE_A, "ATS: 06 75 77 81 02 80"], ATR_OF_ATS),
        (4, "ISO14443-4A", [*TYPE_A, "T0: 00", "T1...Tk: "], ATR_OF_NO_ATS),
        *((4, name, TYPE_A + ATS_PARTS, ATR_OF_ATS) for name in ("Mifare Plus", "EMV", "NTAG4xx")),
        *((3, name, TYPE_A, ATR_OF_NO_ATS) for name in ("Bank card", "UID")),
    ]:
        bench("insert", write(flipper(version, device, "30 1D B3 28", fields)))
        assert (bench.atr(), bench.signs()["slots"][0]["uid"]) == (atr, "301DB328"), device


@pytest.mark.parametrize(
    "device, identity, atr",
    [
        ("Type 4 Tag", ["ATQA: 03 04", "SAK: 20", *ATS_PARTS], ATR_OF_ATS),
        ("ISO14443-4B", TYPE_B, ATR_OF_ATQB),
    ],
)
def test_a_type_4_card_is_saved_with_its_message(start, write, tmp_path, device, identity, atr):
    def file(last):
        message = ["NDEF Data Size: 17", "NDEF Data: D5 00 0E" + " 55" * 13, f"NDEF Data: {last}"]
        return flipper(4, device, "30 1D B3 28", identity, message)

    bench = start(f"-r h663 -c {write(file('55'))}")
    assert bench.atr() == atr
    read = f"00 B0 00 00 13 -> 00 11 D5 00 0E {'55' * 14} 90 00"
    bench.connect().play(f"{OPEN_NDEF}{read}\n00 D6 00 12 01 AA -> 90 00")
    bench("save", tmp_path / "card.nfc")
    assert (tmp_path / "card.nfc").read_text() == file("AA").replace("# A comment\n", "")


def test_counters_survive_each_format(start, write, tmp_path):
    counters = ["Counter 0: 1", "Counter 1: 0", "Counter 2: 197121"]
    dump = write(type2("Mifare Ultralight 11", "0004030101000B03", 20, counters))
    bench = start(f"-r h663 -c {dump}")
    for ending in "json", "eml", "bin", "nfc":
        bench("save", tmp_path / f"card.{ending}")
        bench("insert", tmp_path / f"card.{ending}")
    bench.connect().play("FF FE 01 07 02 39 02 -> 01 02 03 90 00")
    assert json.loads((tmp_path / "card.json").read_text())["Card"]["Counter2"] == "010203"
    assert (tmp_path / "card.bin").read_bytes()[44:56].hex() == "010000000000000001020300"


FELICA_STANDARD = ["Manufacture parameter: 04 01 4B 02 4F 49 93 FF"]
REFUSED = [
    (type2("NTAG I2C 1K", "0004040502011303", 231), ":6: an NTAG I2C 1K is not simulated"),
    (flipper(3, "NTAG I2C 2K", NTAG_UID, ["Pages total: 485"]), ":4: an NTAG I2C 2K is not"),
    (proxmark("mfu", {"Version": "0004040502021303"}, NTAG), ": an NTAG I2C is not simulated"),
    (type2("Other", "0004030104000103", 16), ": no simulated Type 2 tag has the version 00 04 03"),
    (type2("NTAG213", "00" * 8, 45, ["Counter 2: 16777216"]), ":8: Counter 2 must be a number"),
    (bytes(range(256)) + bytes(64), ": it has a MIFARE Classic's size, but its check byte and"),
    (bytes(1024), ": it has a MIFARE Classic's size, but"),
    (bytes(range(1, 65)), ": its check bytes are no Ultralight's or NTAG's"),
    (lines(TAG[1:], ["10101010"]), ": its check bytes are no Ultralight's"),
    (proxmark_iso15693("01 02", 256), ": it has the size of Proxmark3's ISO 15693 dump, which"),
    (flipper(4, "FeliCa", "01" * 8, FELICA_STANDARD, ["- AREA_0000/"]), ": only FeliCa Lite is"),
    (
        flipper(4, "FeliCa", "01" * 8, FELICA_STANDARD, numbered("Block", ["01A8" + BLANK] * 28)),
        ": only FeliCa",
    ),
    (
        flipper(4, "ISO14443-4B", "11223344", TYPE_B[:1]),
        ':6: the file ends without "Protocol info"',
    ),
    (flipper(4, "ISO14443-4B", NTAG_UID, TYPE_B), ": the UID of a type B card has 4 bytes"),
    (flipper(4, "EMV", NTAG_UID, ["ATS: 75 77"]), ":6: an ATS starts with its own length"),
    (flipper(4, "Type 4 Tag", NTAG_UID, ["NDEF Data Size: 1"]), ":6: 1 bytes are announced, and 0"),
    (
        flipper(4, "Type 4 Tag", NTAG_UID, ["NDEF Data Size: 1", "NDEF Data: 0102"]),
        ":7: this is not",
    ),
]


@pytest.mark.parametrize("content, complaint", REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_dump_of_another_card_is_refused_with_the_cause(write, content, complaint):
    path = write(content)
    result = run_sim("run", "-r", "csb6", "-c", path, "--", "true")
    assert (result.returncode, f"{path}{complaint}" in result.stderr) == (2, True), result.stderr
