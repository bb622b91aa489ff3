"""libnfc's tools and libfreefare's own tests, through pcscd and the driver, on an ACR122U."""

import re
import subprocess

import pytest

from bench import eventually
from judges import LIBNFC, need

UID = "04112233445566"


@pytest.fixture(autouse=True)
def libnfc():
    need(LIBNFC)


def functions_of(module):
    symbols = subprocess.check_output(["nm", "--defined-only", LIBNFC / module], text=True)
    return sorted(re.findall(r" T (test_\w+)", symbols))


def run_function(module, function, environment=None):
    command = [LIBNFC / module, function]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, f"{function}: {result.stderr}"
    assert int(result.stdout) > 0, f"{function} asserted nothing"


# By its own choice, each of these runs on only one of the two cards that its module takes.
NOT_FOR = {
    "classic-1k": "test_mifare_classic_mad",
    "ultralight": "test_mifare_ultralightc_authenticate",
    "ultralight-c": "test_mifare_ultralight_cache_wrap",
}


@pytest.mark.parametrize(
    "module, card, count",
    [
        ("test_mifare_classic", "classic-1k", 11),
        ("test_mifare_classic", "classic-4k", 11),
        ("test_mifare_ultralight", "ultralight", 8),
        ("test_mifare_ultralight", "ultralight-c", 8),
        ("test_mifare_desfire", "desfire-ev1", 5),
        ("test_mifare_desfire_ev1", "desfire-ev1", 7),
    ],
)
def test_libfreefare(start, module, card, count):
    bench = start(f"-r acr122u -c {card}", traced=False, journalled=False)
    functions = functions_of(module)
    assert len(functions) == count
    for function in functions:
        if function != NOT_FOR.get(card):
            run_function(module, function, bench.environment)


def test_libfreefare_itself_is_built_soundly():
    functions = functions_of("test_without_card")
    assert "test_mifare_desfire_aes_cmac_128" in functions
    for function in functions:
        run_function("test_without_card", function)


def tool(bench, name, *arguments):
    """Returns the output with single spaces."""
    return " ".join(bench.tool(LIBNFC / name, *arguments).split())


FOUND = {
    f"desfire-ev1:{UID}": "ATQA (SENS_RES): 03 44 UID (NFCID1): 04 11 22 33 44 55 66"
    " SAK (SEL_RES): 20 ATS: 75 77 81 02 80",
    "classic-1k:11223344": "ATQA (SENS_RES): 00 04 UID (NFCID1): 11 22 33 44 SAK (SEL_RES): 08",
    f"ntag213:{UID}": "UID (NFCID1): 04 11 22 33 44 55 66 SAK (SEL_RES): 00",
    "iso14443-4b:11223344": "PUPI: 11 22 33 44 Application Data: 12 53 54 4e Protocol Info: 33 81 c3",
    "felica-lite:0127001122334455": "ID (NFCID2): 01 27 00 11 22 33 44 55"
    " Parameter (PAD): 00 f0 00 00 02 06 03 00 System Code (SC): 88 b4",
    "topaz:11223344556677": "ATQA (SENS_RES): 0c 00 4-LSB JEWELID: 11 22 33 44",
}


@pytest.mark.parametrize("card", FOUND)
def test_nfc_list(start, card):
    listing = tool(start(f"-r acr122u -c {card}"), "nfc-list")
    assert FOUND[card] in listing
    assert listing.count("target(s) found") == (2 if "felica" in card else 1)  # at both its rates


def test_nfc_list_on_an_empty_reader_and_then_with_a_card(start):
    bench = start("-r acr122u")
    listing = tool(bench, "nfc-list")
    assert "ACR122U207 opened" in listing and "found" not in listing
    bench("insert", "classic-1k:11223344")
    assert FOUND["classic-1k:11223344"] in tool(bench, "nfc-list")


@pytest.mark.parametrize("card", list(FOUND)[:4])
def test_nfc_poll_waits_for_the_card_to_leave(start, card):
    bench = start(f"-r acr122u -c {card}")
    options = {"env": bench.environment, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([LIBNFC / "nfc-poll"], **options) as poll:
        try:
            output = ""
            while not output.endswith("Waiting for card removing..."):
                output += (letter := poll.stdout.read(1))
                assert letter, output
            so_far = bench.count("D4")
            eventually(lambda: bench.count("D4") > so_far + 20)
            bench("remove")
            assert (poll.stdout.read(), poll.wait()) == ("done.\n", 0)
        finally:
            poll.kill()
    assert FOUND[card] in " ".join(output.split())


def test_nfc_mfclassic_reads_and_writes(start, tmp_path):
    """Version 1.8.0 of the tool writes only the first block of each sector."""
    bench = start("-r acr122u -c classic-1k:11223344")
    old, new, again = (tmp_path / name for name in ("old.mfd", "new.mfd", "again.mfd"))
    assert "Done, 64 of 64 blocks read" in tool(bench, "nfc-mfclassic", "r", "a", "u", old)
    dump = bytearray(old.read_bytes())
    assert dump[:5].hex() == "1122334444"
    dump[8 * 16 : 9 * 16] = b"written by nfc-m"
    new.write_bytes(dump)
    assert "blocks written" in tool(bench, "nfc-mfclassic", "w", "a", "u", new)
    tool(bench, "nfc-mfclassic", "r", "a", "u", again)
    bench("save", tmp_path / "saved.bin")
    assert again.read_bytes() == dump
    assert (tmp_path / "saved.bin").read_bytes()[8 * 16 : 9 * 16] == b"written by nfc-m"


@pytest.mark.parametrize(
    "card, pages, name", [("ultralight", 16, "MIFARE Ultralight"), ("ntag213", 45, "NTAG213")]
)
def test_nfc_mfultralight_reads_and_writes(start, tmp_path, card, pages, name):
    bench = start(f"-r acr122u -c {card}:{UID}")
    path = tmp_path / "tag.mfd"
    output = tool(bench, "nfc-mfultralight", "r", path)
    assert name in output and f"Done, {pages} of {pages} pages read" in output
    dump = bytearray(path.read_bytes())
    assert (dump[:3] + dump[4:8]).hex() == UID
    dump[6 * 4 : 7 * 4] = b"page"
    path.write_bytes(dump)
    bench.tool(LIBNFC / "nfc-mfultralight", "w", path, input="n\n" * 4)  # no OTP, locks or UID
    card = bench.connect()
    card.reset()
    assert card.send("FF B0 00 06 04") == "70 61 67 65 90 00"


def test_pn532_frames_that_the_tools_do_not_send(start):
    """02 A8 is the CRC of 30 00, and 37 49 that of sixteen zeros, in any trace of a Type 2 tag."""
    bench = start("-r acr122u -c ultralight")
    card = bench.connect()

    def chip(frame):
        return card.send(f"FF 00 00 00 {len(bytes.fromhex(frame)):02X} {frame}")[:-6]

    card.play(
        f"""
        D4 00 06                -> D5 01 00
        D4 08 6302 00 6303 00   -> D5 09
        D4 42 30 00             -> D5 43 01
        D4 42 30 00 02 A9       -> D5 43 01
        D4 42 30 00 02 A8       -> D5 43 00 {"xx" * 18}
        D4 42 30 08 4A 24       -> D5 43 00 {"00" * 16} 37 49
        D4 32 01 00             -> D5 33
        D4 00 06                -> D5 01 01
        D4 4A 01 00 11223344    -> D5 4B 00
        D4 4A 01 00             -> D5 4B 01 01 00 44 00 07 {"xx" * 7}
        D4 06 6302 6303         -> D5 07 80 80
        """,
        chip,
    )
    bench("insert", "desfire-ev1:11223344")
    card = bench.connect()
    card.play(
        """
        D4 12 04          -> D5 13
        D4 4A 01 00       -> D5 4B 01 01 03 04 20 04 11 22 33 44
        D4 42 E0 50       -> D5 43 00 06 75 77 81 02 80
        D4 42 02 5A000000 -> D5 43 00 02 00
        D4 42 C2          -> D5 43 00 C2
        """,
        chip,
    )
