"""Card dumps and scripts, written here after the formats' own descriptions."""

import json

import pytest

from bench import run_sim, storage_atr
from flipper_examples import CLASSIC_4K, NTAG216, classic_4k_memory, fields_like
from dumps import CLASSIC, FELICA_IDM, NTAG, NTAG_HEADER, TAG, TRAILER, flipper, flipper_classic
from dumps import flipper_ntag, flipper_tag, lines, mct, numbered, proxmark

READ_CLASSIC = f"""
    FF CA F0 00 00 -> 04 00 08 11 22 33 44 90 00
    FF F3 00 3E 06 {"FF" * 6} 10 -> {"3E" * 16} 90 00
"""
READ_NTAG = """
    FF CA 00 00 00    -> 04 11 22 33 44 55 66 90 00
    FF B0 00 27 04    -> 27 27 27 27 90 00
    FF FE 01 07 01 60 -> 00 04 04 02 01 00 0F 03 90 00
"""
READ_TAG = """
    FF CA F0 00 00             -> 0F 01 02 03 04 00 01 04 E0 D5 A1 0F 03 xx 90 00
    FF B0 00 0F 04             -> 0F 0F 0F 0F 90 00
    FF D6 00 00 04 01 02 03 04 -> 69 82
"""
READ_SRI = "FF CA F1 00 00 -> 06 00 07 90 00\nFF B0 00 0F 04 -> 0F 0F 0F 0F 90 00"
TAG_FIELDS = {"uid": "01020304000104E0", "dsfid": "D5", "afi": "A1", "locks": "01" + "00" * 15}
DUMPS = {
    "classic flipper 2": (flipper_classic(2), READ_CLASSIC),
    "classic flipper 3": (flipper_classic(3), READ_CLASSIC),
    "classic flipper 4": (flipper_classic(4), READ_CLASSIC),
    "classic json": (
        proxmark("mfc v2", {"UID": "11223344", "ATQA": "0400", "SAK": "08"}, CLASSIC),
        READ_CLASSIC,
    ),
    "classic eml": (lines(CLASSIC), READ_CLASSIC),
    "classic mct": (mct(CLASSIC), READ_CLASSIC),
    "classic raw": (bytes.fromhex("".join(CLASSIC)), READ_CLASSIC),
    "ntag flipper 3": (flipper_ntag(3, "NTAG213"), READ_NTAG),
    "ntag flipper 4": (flipper_ntag(4, "NTAG/Ultralight"), READ_NTAG),
    "ntag json": (proxmark("MFU", {"UID": "04112233445566"}, NTAG), READ_NTAG),
    "ntag eml": (lines([NTAG_HEADER[i : i + 8] for i in range(0, 112, 8)], NTAG), READ_NTAG),
    "ntag raw": (bytes.fromhex("".join(NTAG)), READ_NTAG),
    "ntag raw with header": (bytes.fromhex(NTAG_HEADER + "".join(NTAG)), READ_NTAG),
    "iso 15693 flipper": (flipper_tag(TAG), READ_TAG),
    "iso 15693 json": (proxmark("15693 v4", TAG_FIELDS, TAG), READ_TAG),
    "sri flipper": (
        flipper(4, "ST25TB", "D0 02 18 00 04 03 02 01", ["ST25TB Type: 512AC"])
        + lines(numbered("Block", TAG)),
        READ_SRI,
    ),
    "sri json": (proxmark("14b v2", {}, TAG), READ_SRI),
    "felica flipper": (
        flipper(4, "FeliCa", FELICA_IDM)
        + lines(numbered("Block", ["0000" + f"{n:02X}" * 16 for n in range(28)])),
        f"FF CA 00 00 00 -> {FELICA_IDM} 90 00\nFF B0 00 80 10 -> {'0F' * 16} 90 00",
    ),
    "iso 14443-4 flipper": (
        flipper(4, "ISO14443-4A", "11 22 33 44", ["T0: 08", "T1...Tk: C1 05"]),
        "FF CA 01 00 00 -> C1 05 90 00",
    ),
}


@pytest.mark.parametrize("name", DUMPS)
def test_a_dump_loads(start, write, name):
    content, dialogue = DUMPS[name]
    start(f"-r h663 -c {write(content)}").connect().play(dialogue)


@pytest.mark.parametrize("name", [name for name in DUMPS if "raw" not in name])
def test_text_loads_as_people_save_it(start, write, name):
    text, dialogue = DUMPS[name]
    bench = start("-r h663")
    crlf = text.replace("\n", "\r\n")
    padded = "\n" + text.replace("\n", " \t\n\n")
    for content in crlf.encode("utf-8-sig"), crlf.encode("utf-16"), padded, text.rstrip():
        bench("insert", write(content))
        bench.connect().play(dialogue)


@pytest.mark.parametrize(
    "name, ending",
    [("classic raw", ending) for ending in ("eml", "mct", "bin")] + [("ntag eml", "eml")],
)
def test_a_plain_dump_is_saved_in_the_form_that_loads(serve, write, tmp_path, name, ending):
    serve("k663", "--card", write(DUMPS[name][0]))("save", tmp_path / f"saved.{ending}")
    expected = DUMPS[f"{name.split()[0]} {ending.replace('bin', 'raw')}"][0]
    assert (tmp_path / f"saved.{ending}").read_bytes() == write(expected).read_bytes()


def test_a_saved_classic_is_flippers_own_example(serve, write, tmp_path):
    serve("k663", "--card", write(classic_4k_memory()))("save", tmp_path / "saved.nfc")
    assert fields_like(CLASSIC_4K, (tmp_path / "saved.nfc").read_text()) == [*CLASSIC_4K.items()]


def test_a_saved_ntag_is_flippers_own_example(serve, write, tmp_path):
    pages = [NTAG216.get(f"Page {page}", "00 00 00 00") for page in range(231)]
    dump = proxmark("mfu", {key: NTAG216[key] for key in ("UID", "Signature")}, pages)
    serve("k663", "--card", write(dump))("save", tmp_path / "saved.nfc")
    assert fields_like(NTAG216, (tmp_path / "saved.nfc").read_text()) == [*NTAG216.items()]


def test_a_saved_classic_has_proxmarks_fields(serve, write, tmp_path):
    """From prepareJSON() in Proxmark3's client/src/fileutils.c, which adds "SectorKeys" too."""
    serve("k663", "--card", write(classic_4k_memory()))("save", tmp_path / "saved.json")
    saved = json.loads((tmp_path / "saved.json").read_text())
    blocks = saved.pop("blocks")
    card = {"UID": "BAE27C9D", "ATQA": "0200", "SAK": "18"}
    assert saved == {"Created": "proxmark3", "FileType": "mfc v2", "Card": card}
    assert list(blocks) == [str(block) for block in range(256)]
    assert "".join(blocks.values()) == classic_4k_memory().hex().upper()


@pytest.mark.parametrize(
    "name, endings",
    [
        ("classic eml", "nfc json eml mct bin mfd"),
        ("ntag eml", "nfc json eml bin"),
        ("iso 15693 flipper", "nfc json"),
        ("sri flipper", "nfc"),
        ("felica flipper", "nfc"),
    ],
)
def test_a_card_survives_each_format_in_turn(start, write, tmp_path, name, endings):
    content, dialogue = DUMPS[name]
    bench = start(f"-r h663 -c {write(content)}")
    bench("save", tmp_path / "first.nfc")
    for ending in endings.split():
        bench("save", tmp_path / f"card.{ending}")
        bench("insert", tmp_path / f"card.{ending}")
        bench.connect().play(dialogue)
    bench("save", "--format", "nfc", tmp_path / "last")
    assert (tmp_path / "last").read_text() == (tmp_path / "first.nfc").read_text()


@pytest.mark.parametrize(
    "kind, pix", [("classic-mini", "03 00 26"), ("classic-4k:04112233445566", "03 00 02")]
)
def test_size_and_uid_survive_the_formats_that_have_no_field_for_them(start, tmp_path, kind, pix):
    bench = start(f"-r h663 -c {kind}")
    before = bench.signs()["slots"][0]["uid"]
    for ending in "mct", "eml", "bin":
        bench("save", tmp_path / f"card.{ending}")
        bench("insert", tmp_path / f"card.{ending}")
        assert (bench.atr(), bench.signs()["slots"][0]["uid"]) == (storage_atr(pix), before)


def test_text_from_a_web_page_loads(start, write):
    text = flipper_classic().replace(" ", "\N{NO-BREAK SPACE}")
    start(f"-r h663 -c {write(text)}").connect().play(READ_CLASSIC)


def test_writing_to_a_card_changes_no_file(start, write, tmp_path):
    dump = write(lines(CLASSIC))
    bench = start(f"-r h663 -c {dump}")
    bench.connect().play(f"FF F4 00 01 16 {'A5' * 16} {'FF' * 6} -> 90 00")
    result = run_sim("save", "--format", "eml", dump, env=bench.environment)
    assert (result.returncode, "it exists" in result.stderr) == (1, True)
    bench("save", tmp_path / "new.eml")
    assert dump.read_text() == lines(CLASSIC)
    assert (tmp_path / "new.eml").read_text() == lines([CLASSIC[0], "A5" * 16], CLASSIC[2:])


def with_holes(mark):
    blocks = list(CLASSIC)
    blocks[1], blocks[7] = mark * 32, mark * 12 + TRAILER[12:]
    return blocks


HOLES = f"""
    FF F3 00 02 06 {"FF" * 6} 10  -> {"02" * 16} 90 00
    FF F3 00 01 06 {"FF" * 6} 10  -> 69 82
    FF F3 00 04 06 {"FF" * 6} 10  -> 69 82
    FF F3 00 04 06 {"00" * 6} 10  -> 69 82
"""
UNKNOWN = {
    "flipper": (flipper_classic(4, with_holes("?")), HOLES),
    "mct": (mct(with_holes("-"), [0, 1, 15]), f"{HOLES} FF F3 00 08 06 {'FF' * 6} 10 -> 69 82"),
    "key map": (
        flipper_classic(2, more=["Key A map: 000000000000FFFD", "Key B map: 000000000000FFFF"]),
        f"FF F3 00 04 06 {'FF' * 6} 10 -> 69 82\nFF F3 00 08 06 {'FF' * 6} 10 -> {'08' * 16} 9000",
    ),
    "password": (flipper_ntag(3, "NTAG213", read=43), "FF FE 01 07 05 1B FFFFFFFF -> 00 90 04"),
    "iso 15693": (flipper_tag(["?" * 8] + TAG[1:]), "FF FE 05 00 03 22 20 00 -> 01 0F 90 00"),
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_what_a_dump_lacks_is_neither_read_nor_matched_nor_made_up(start, write, tmp_path, name):
    content, dialogue = UNKNOWN[name]
    bench = start(f"-r h663 -c {write(content)}")
    bench.connect().play(dialogue)
    result = run_sim("save", tmp_path / "card.json", env=bench.environment)
    assert "unknown" in result.stderr and not (tmp_path / "card.json").exists()
    bench("save", tmp_path / "card.nfc")
    bench("insert", tmp_path / "card.nfc")
    bench.connect().play(dialogue)


DAMAGED = [
    (b"", ": it is empty"),
    (bytes(range(255)), ": it is not text, and no card's memory has 255 bytes"),
    (bytes(2 * 1024 * 1024), ": it is over 1 MiB"),
    ("\nDear reader,\n", ":2: this starts no Flipper"),
    (flipper_classic(5), ":2: only versions 2 to 4 can be read, and this is 5"),
    (flipper_classic().replace("Block 2: 02", "Block 2: 0G"), ':11: "0G" is not a byte in hex'),
    (flipper_classic().replace("Block 2: 02 ", "Block 2: "), ":11: 15 bytes where 16 belong"),
    (flipper_classic().replace("Block 2:", "Block 1:"), ':11: "Block 1" is on line 10 already'),
    (flipper_classic(4, CLASSIC[:63]), ':71: the file ends without "Block 63"'),
    (flipper(4, "ISO14443-3B", "11 22 33 44"), ":4: a ISO14443-3B is not simulated"),
    (lines(CLASSIC[:5], ["0505"]), ":6: 2 bytes where 16 belong"),
    (lines(CLASSIC[:60]), ": it has 60 blocks, and a MIFARE Classic has 20, 64 or 256"),
    (DUMPS["ntag eml"][0][:-9], ": its header announces 45 pages, and 44 follow"),
    (mct(CLASSIC, [0, 0]), ":6: sector 0 comes a second time"),
    (mct(CLASSIC[:7], [0, 1]), ":6: sector 1 has too few blocks"),
    ('{\n"FileType": "mfu",\n"blocks" 1}', ":3: bad JSON"),
    (proxmark("mfu", {}, ["0411"]), ":6: 2 bytes where 4 belong"),
    (proxmark("iclass", {}, []), ':3: cards of the type "iclass" are not simulated'),
    (lines(CLASSIC[:2], ["02Б2"]), ':3: "Б2" is not bytes in hex'),
    ("version: 1\ncard: sam\n\0".ljust(1024), ":3: the byte 00 has no place in text"),
    ("version: 2\n", ":1: version must be a number up to 1"),
    ("version: 1\ncolour: red\n", ':2: "colour" is none of'),
    ("card: desfire\n", ":1: this is no kind of card"),
    ("card: classic-1k\nats: 01\n", ":2: a classic-1k has no ats"),
    ("> 60\n> 61\n< 00\n", ":1: this command has no answer"),
    ("> 60\n< 00\n> 6\n< 00\n", ":3: a command is bytes in hex"),
]


@pytest.mark.parametrize("content, complaint", DAMAGED, ids=[cause for _, cause in DAMAGED])
def test_a_damaged_file_gets_its_line_and_cause(write, content, complaint):
    path = write(content)
    before = path.read_bytes()
    result = run_sim("run", "-r", "csb6", "-c", path, "--", "true")
    assert result.returncode == 2
    assert f"{path}{complaint}" in result.stderr
    assert path.read_bytes() == before


def test_a_failed_insert_or_save_leaves_things_as_they_were(serve, write, tmp_path):
    served = serve("k663", "--card", "topaz")
    for arguments, cause in [
        (["insert", write("Filetype: nonsense")], "is no NFC card"),
        (["save", tmp_path / "card.nfc"], "the nfc format has no place for a topaz"),
        (["save", tmp_path / "card.xyz"], "name the format"),
    ]:
        result = run_sim(*arguments, env=served.environment)
        assert (result.returncode, cause in result.stderr) == (1, True), result.stderr
    assert served.signs()["slots"][0]["card"] == "topaz"
    assert list(tmp_path.glob("card.*")) == []
