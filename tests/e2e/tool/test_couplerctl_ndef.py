"""couplerctl ndef, with Qt NFC and libfreefare as the judges of its bytes."""

import ctypes
import importlib
import json
import shlex

import pytest

from card_images import insert_changed, memory_of
from couplerctl import Couplerctl
from judges import LIBNFC, need

KEY_SLOT = "volatile_key_slot = 79"
URI = "https://www.example.org/gate?n=1"
LONG = "".join(f"{n} Grüße " for n in range(28))  # needs a long record and a long TLV


def qt(module="QtNfc"):
    need("PyQt6.QtNfc")
    return importlib.import_module(f"PyQt6.{module}")


def qt_uri(uri):
    record = qt().QNdefNfcUriRecord()
    record.setUri(qt("QtCore").QUrl(uri))
    return record


def qt_text(text, language="en", encoding="Utf8"):
    record = qt().QNdefNfcTextRecord()
    record.setEncoding(record.Encoding[encoding])
    record.setLocale(language)
    record.setText(text)
    return record


def qt_message(*records):
    return bytes(qt().QNdefMessage(list(records)).toByteArray())


def tlv(message):
    """NFC Forum Type 2 Tag, 2.3."""
    size = len(message)
    return b"\x03" + (bytes([size]) if size < 255 else b"\xff" + size.to_bytes(2)) + message


def message_on(ctl, options=""):
    return bytes.fromhex(json.loads(ctl(f"ndef read --json {options}"))["message"])


def writes(bench):
    return [apdu for apdu, _ in bench.apdus() if apdu[3:5] == "D6"]


LARGE = ["ntag215", "iso14443-4a"]


@pytest.mark.parametrize(
    "model, kinds",
    [
        ("csb6", ["ultralight", "ntag215", "icode-sli", "iso14443-4b"]),
        ("k663", ["ntag213", "tag-it"]),
        ("acr128u", ["ntag213", "ultralight-c", "classic-mini", "iso14443-4a"]),
        ("multi-iso", ["ntag213", "classic-mini", "icode-sli", "iso14443-4a"]),
        ("acr1552u", ["ntag213", "icode-sli"]),
        ("puck", ["classic-mini"]),
    ],
)
def test_each_kind_of_tag_gets_the_bytes_that_qt_makes(start, model, kinds):
    bench = start(f"-r {model}", settings=KEY_SLOT)
    ctl = Couplerctl(bench)
    for kind in kinds:
        bench("insert", kind)
        ctl(f"ndef write --initialize --uri {URI}")
        assert ctl("ndef read") == f"uri: {URI}\n", kind
        text = LONG if kind in LARGE else "Tür"
        ctl(f"ndef write --text '{text}' --language de-CH --uri tel:+4112345")
        expected = qt_message(qt_text(text, "de-CH"), qt_uri("tel:+4112345"))
        assert message_on(ctl) == expected, kind
        if not kind.startswith(("iso", "classic")):
            assert tlv(expected) + b"\xfe" in memory_of(bench), kind


def test_an_iso_15693_tag_with_a_long_container(start):
    """NFC Forum Type 5 Tag: a size of 0 in byte 2 leads to a size in bytes 6 and 7."""
    bench = start("-r k663")
    insert_changed(bench, "m24lr16e", {0: "E2 40 00 00 00 00 00 FF 03 00 FE"})
    assert "of the 2036 bytes" in Couplerctl(bench)(f"ndef write --uri {URI}")
    assert memory_of(bench)[8:].startswith(tlv(qt_message(qt_uri(URI))))


def test_formatting_takes_a_classic_that_halts_after_a_wrong_key(start):
    ctl = Couplerctl(start("-r csb6 -c classic-mini:halts"))
    ctl(f"ndef write --initialize --uri {URI}")
    assert ctl("ndef read") == f"uri: {URI}\n"


def read_by_libfreefare(bench, family, path):
    """libnfc leaves the reader's field off, so the reader is restarted."""
    bench.tool(LIBNFC / f"mifare-{family}-read-ndef", "-y", "-o", path)
    bench("unplug")
    bench("plug")
    bench.await_card()
    return path.read_bytes()


def test_libfreefare_reads_a_classic_that_couplerctl_has_formatted(start, tmp_path):
    bench = start("-r acr122u -c classic-1k", traced=False)
    ctl = Couplerctl(bench)
    assert "--initialize" in ctl.error("ndef write --text a")
    ctl(f"ndef write --initialize --text '{LONG}'")
    assert read_by_libfreefare(bench, "classic", tmp_path / "out") == qt_message(qt_text(LONG))

    # libfreefare takes sector 16 for a part of an application that has sector 15, so here it
    # judges only the CRC of the second MAD.
    bench("insert", "classic-4k")
    ctl(f"ndef write --initialize --text '{LONG * 3}'")
    memory, crc = memory_of(bench), ctypes.c_uint8(0xC7)
    for byte in memory[1025:1072]:
        ctypes.CDLL(LIBNFC / "libfreefare.so").nxp_crc(ctypes.byref(crc), byte)
    assert (memory[57], memory[1024:1072]) == (0xC2, bytes([crc.value, 0]) + b"\x03\xe1" * 23)
    assert memory[1088:1136] == tlv(qt_message(qt_text(LONG * 3)))[720:768]


@pytest.mark.parametrize("kind, repeats", [("classic-1k", 1), ("classic-4k", 4)])
def test_a_classic_that_libfreefare_has_formatted(start, tmp_path, kind, repeats):
    bench = start(f"-r acr122u -c {kind}", traced=False)
    ctl = Couplerctl(bench)
    message = qt_message(qt_text(LONG * repeats))
    (tmp_path / "in").write_bytes(message)
    bench.tool(LIBNFC / "mifare-classic-write-ndef", "-y", "-i", tmp_path / "in")
    assert read_by_libfreefare(bench, "classic", tmp_path / "out") == message
    ctl(f"ndef read -o {tmp_path}/saved")
    assert (tmp_path / "saved").read_bytes() == message
    text = (LONG * repeats)[::-1]
    ctl(f"ndef write --text '{text}'")
    assert read_by_libfreefare(bench, "classic", tmp_path / "out") == qt_message(qt_text(text))


def test_libfreefare_reads_a_desfire_that_couplerctl_has_written(start, tmp_path):
    bench = start("-r acr122u -c desfire-ev1", traced=False)
    ctl = Couplerctl(bench)
    assert "no NDEF application" in ctl.error("ndef read")
    # The application and files of libfreefare's mifare-desfire-create-ndef, with a smaller file.
    container = "000F20003B00340406E10408000000"
    commands = ["90CA00000E0100000F2110E1D276000085010100", "905A00000301000000"]
    commands += ["90CD0000090103E100E0EE0F000000", f"903D000016010000000F0000{container}00"]
    ctl(f"send {' '.join(commands)} 90CD0000090204E100E0EE00080000")
    assert "2046 bytes that this MIFARE DESFire EV1 4K" in ctl(f"ndef write --text '{LONG}'")
    assert read_by_libfreefare(bench, "desfire", tmp_path / "out") == qt_message(qt_text(LONG))


def test_records_are_shown_and_their_text_stays_text(start, tmp_path):
    hostile = 'a\x1b[2J\nuri: x\x9b\u202e"\\ \U0001f600'
    poster = qt().QNdefNfcSmartPosterRecord()
    poster.setUri(qt("QtCore").QUrl(URI))
    media = qt().QNdefRecord()
    media.setTypeNameFormat(media.TypeNameFormat.Mime)
    media.setType(qt("QtCore").QByteArray(b"a/\x1b"))
    media.setId(qt("QtCore").QByteArray(b"id"))
    media.setPayload(qt("QtCore").QByteArray(b"\x00\xff"))
    wide = qt_text("日本", "ja", "Utf16")
    (tmp_path / "in").write_bytes(qt_message(qt_text(hostile), wide, poster, media))
    ctl = Couplerctl(start("-r csb6 -c ntag215"))
    ctl(f"ndef write -f {tmp_path}/in")
    assert ctl("ndef read").splitlines() == [
        'text (en): a\\u001B[2J\\nuri: x\\u009B\\u202E"\\\\ \U0001f600',
        "text (ja): 日本",
        "smart poster:",
        f"  uri: {URI}",
        "media a/\\u001B: 00 FF",
    ]
    line = ctl("ndef read --json")
    records = json.loads(line)["records"]
    assert line[:-1].isprintable()
    assert (records[0]["text"], records[2]["records"][0]["uri"]) == (hostile, URI)
    assert records[3] == {"format": "media", "type": "a/\x1b", "id": "id", "payload": "00FF"}

    # NDEF 1.0, 2.3.3: one text in two chunks.
    ctl("ndef write -f -", input="\ufeff# chunks\r\nB1 01 04 54 02 65 6E 61\r\n56 00 01 62\r\n")
    assert ctl("ndef read") == "text (en): ab\n"


def test_lock_and_memory_tlvs_are_stepped_over(start):
    bench = start("-r csb6")
    ctl = Couplerctl(bench)
    # 16 lock bits at byte 2 * 16 + 2, and 9 reserved bytes at 3 * 16 + 1.
    controls = bytes.fromhex("01 03 22 10 44  02 03 31 09 04")
    insert_changed(bench, "ntag213", {16: controls + b"\x03\x00\xfe", 34: "AAAA", 49: "BB" * 9})
    message = qt_message(qt_text("x" * 114))
    assert "122 bytes, and this card holds 121" in ctl.error(f"ndef write --text {'x' * 115}")
    assert writes(bench) == []
    after = memory_of(bench)[160:]
    ctl(f"ndef write --text {'x' * 114}")
    data = tlv(message)
    expected = controls + data[:8] + b"\xaa" * 2 + data[8:21] + b"\xbb" * 9 + data[21:]
    assert memory_of(bench)[16:] == expected + after
    assert message_on(ctl) == message


@pytest.mark.parametrize(
    "kind, changes, cause",
    [
        ("ntag213", {15: "0F"}, "read-only"),
        ("ntag213", {10: "0080"}, "page 15 is locked"),
        ("ntag213", {160: "02"}, "page 18 is locked"),
        ("ntag213", {167: "10"}, "page 16 needs the tag's password"),
        ("ntag213", {13: "20"}, "unknown version"),
        ("ntag213", {16: "FD FF 01 00"}, "runs past the end"),
        ("ultralight", {12: "E1 10 6D 00 03 00 FE"}, "holds 46"),
        ("ultralight", {12: "00000000"}, "holds 46"),
        ("ntag203", {12: "00000001"}, "cannot be cleared"),
        ("icode-sli", {0: "E1 43 0D 00 03 00 FE"}, "read-only"),
        ("classic-1k", {48: "A0A1A2A3A4A5 787788 C1"}, "wrong CRC"),
        ("classic-1k", {112: "C3" * 6}, "protected"),
        ("srix4k", {}, "none of them"),
    ],
)
def test_what_cannot_work_writes_nothing(start, kind, changes, cause):
    bench = start("-r csb6")
    insert_changed(bench, kind, changes)
    assert cause in Couplerctl(bench).error(f"ndef write --initialize --text {'x' * 90}")
    assert writes(bench) == []


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_a_container_that_claims_too_much_leads_no_write_into_the_locks(start, model):
    bench = start(f"-r {model}")
    insert_changed(bench, "ntag213", {12: "E1 10 6D 00 03 00 FE"})
    assert "holds 142" in Couplerctl(bench).error(f"ndef write --text {'x' * 140}")


def test_a_password_lets_a_protected_tag_be_written_and_read(start):
    bench = start("-r csb6")
    ctl = Couplerctl(bench)
    insert_changed(bench, "ntag213", {164: "04000004 80050000 12345678"})
    assert "refused to read block 4" in ctl.error("ndef read")
    ctl(f"ndef write --uri {URI} --password-file -", input="12345678")
    assert ctl("ndef read --password-file -", input="12345678") == f"uri: {URI}\n"


@pytest.mark.parametrize("kind", ["ntag215", "iso14443-4a"])
def test_a_pulled_tag_is_old_or_empty_until_the_last_write(start, kind):
    bench = start("-r csb6")
    ctl = Couplerctl(bench)

    def prepare():
        if kind == "ntag215":  # the three bytes of the length lie in two pages
            insert_changed(bench, kind, {16: "00 00 03 00 FE"})
        else:
            bench("insert", kind)
        ctl(f"ndef write --uri {URI}")
        return len(bench.apdus())

    before = prepare()
    ctl(f"ndef write --text '{LONG}'")
    steps = [n for n, (apdu, _) in enumerate(bench.apdus()[before:]) if apdu[3:5] == "D6"]
    old, new = qt_message(qt_uri(URI)), qt_message(qt_text(LONG))
    cases = {steps[0] - 1: old, steps[0]: b"", steps[-2]: b"", steps[-1]: new}
    for step, expected in cases.items():
        prepare()
        bench("fault", "pull", "--after", step)
        ctl.error(f"ndef write --text '{LONG}'")
        bench("insert")
        assert message_on(ctl) == expected, step


def test_a_write_that_does_not_hold_is_noticed(start):
    bench = start("-r csb6 -c iso14443-4a")
    ctl = Couplerctl(bench)
    before = len(bench.apdus())
    ctl("ndef write --text one")
    old = qt_message(qt_text("one")).hex()
    bench("fault", f"replace={old}9000", "--after", len(bench.apdus()) - before - 1)
    assert "reads back other" in ctl.error("ndef write --text two")


@pytest.mark.parametrize(
    "line",
    ["ndef", "ndef erase", "ndef write", "ndef read --uri a:b", "ndef write --text a -f b"]
    + ["ndef write --uri example.org", "ndef write --text a --language 'e n'"]
    + ["ndef write --text a -o b", f"ndef write --uri {shlex.quote('http://a b')}"],
)
def test_bad_usage(line):
    Couplerctl().error(line, 2)


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "empty"),
        ("hello", "no NDEF message"),
        ("D1 01 05 55 04", "cut short"),
        ("C1 01 FF FF FF FF 55", "cut short"),
        ("91 01 01 55 00", "missing"),
        ("51 01 01 55 00", "first record"),
        ("D0 00 00 00", "bytes follow"),
        ("B1 01 01 55 00 51 01 01 55 00", "chunks"),
    ],
)
def test_a_file_that_is_no_message(content, cause):
    assert cause in Couplerctl().error("ndef write -f -", input=content)
