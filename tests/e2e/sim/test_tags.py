"""Factory contents, counters and card options. The values are from NXP's data sheets, and from the
NFC Forum's examples of records."""

import pytest

from bench import run_sim
from pcsc import to_hex

URI = "D1 01 08 55 01 6E 66 63 2E 63 6F 6D"  # http://www.nfc.com
TEXT = f"D1 01 10 54 02 65 6E {to_hex(b'Hello, world!')}"
ACK, NAK = "0A 90 04", "00 90 04"  # four bits, as a SpringCard reports them


def frame(data):
    """SpringCard's ENCAPSULATE."""
    return f"FF FE 01 07 {len(bytes.fromhex(data)):02X} {data}"


def test_tags_as_they_leave_the_factory(start):
    bench = start("-r h663")
    for kind, content in {
        "ntag203": "E1 10 12 00 01 03 A0 10 44 03 00 FE 00 00 00 00",
        "ntag215": "E1 10 3E 00 03 00 FE 00 00 00 00 00 00 00 00 00",
        "ntag216": "E1 10 6D 00 03 00 FE 00 00 00 00 00 00 00 00 00",
        "ultralight": "00" * 16,
        "ntag213": "E1 10 12 00 01 03 A0 0C 34 03 00 FE 00 00 00 00",
    }.items():
        bench("insert", kind)
        bench.connect().play(f"FF B0 00 03 10 -> {content} 90 00")
    bench.connect().play("FF B0 00 28 08 -> 00 00 00 BD 04 00 00 FF 90 00")


def test_an_ntag_counts_its_first_read_after_each_reset(start):
    card = start("-r h663 -c ntag213").connect()
    card.play(
        f"""
        {frame("39 02")}           -> {NAK}  # not enabled
        FF D6 00 2A 04 10 05 00 00 -> 90 00
        {frame("39 02")}           -> 00 00 00 90 00
        {frame("39 00")}           -> {NAK}
        {frame("A5 02 01000000")}  -> {NAK}
        """
    )
    for count in 1, 2:
        card.reset()
        card.send("FF B0 00 04 04")
        card.send(frame("3A 04 05"))
        card.play(f"{frame('39 02')} -> {count:02X} 00 00 90 00")
    card.play(
        f"""
        FF D6 00 2A 04 18 05 00 00 -> 90 00
        {frame("39 02")}           -> {NAK}  # behind the password
        {frame("1B FFFFFFFF")}     -> 00 00 90 00
        {frame("39 02")}           -> 02 00 00 90 00
        """
    )


@pytest.mark.parametrize(
    "mirror, page, shown",
    [
        (0x54, 0x10, b"\x0004E141124C2880"),
        (0xA4, 0x10, b"\0\x00000001"),
        (0xC4, 0x10, b"04E141124C2880x000001"),
        (0xC4, 0x24, b"04E141124C2880"),  # the counter would pass the end of the user's memory
        (0x44, 0x25, b""),
    ],
)
def test_an_ntag_mirrors_its_uid_and_counter(start, mirror, page, shown):
    card = start("-r h663 -c ntag213:04E141124C2880").connect()
    card.play(
        f"""
        FF D6 00 29 04 {mirror:02X} 00 {page:02X} FF -> 90 00
        FF D6 00 2A 04 10 05 00 00                   -> 90 00
        """
    )
    card.reset()
    user_memory = bytes.fromhex(card.send(frame(f"3A {page:02X} 27")))[:-2]
    assert user_memory == shown.ljust(4 * (0x28 - page), b"\0")


def test_the_counters_of_an_ultralight_ev1_only_rise(start):
    start("-r h663 -c ultralight-ev1-48").connect().play(
        f"""
        {frame("A5 01 02 01 00 77")} -> {ACK}
        {frame("39 01")}             -> 02 01 00 90 00
        {frame("39 00")}             -> 00 00 00 90 00
        {frame("A5 01 FE FE FF 00")} -> {NAK}
        {frame("A5 01 FD FE FF 00")} -> {ACK}
        {frame("39 01")}             -> FF FF FF 90 00
        {frame("3E 01")}             -> BD 90 00
        {frame("39 03")}             -> {NAK}
        {frame("3E 03")}             -> {NAK}
        {frame("A5 03 01 00 00 00")} -> {NAK}
        """
    )


def test_the_counter_of_an_ntag203(start):
    card = start("-r h663 -c ntag203").connect()
    for written, answer, count in [
        ("F0FF", ACK, "F0FF"),
        ("0200", ACK, "F2FF"),
        ("0F00", NAK, "F2FF"),
    ]:
        card.play(f"{frame(f'A2 29 {written} 0000')} -> {answer}")
        card.reset()
        card.play(f"FF B0 00 29 04 -> {count} 00 00 90 00")


@pytest.mark.parametrize("option, status", [("", "90 00"), (":halts", "63 00")])
def test_a_classic_can_halt_after_a_wrong_key(start, option, status):
    card = start(f"-r acr122u -c classic-1k:11:22:33:44{option}").connect()
    card.play(
        f"""
        FF 82 00 00 06 {"FF" * 6}     -> 90 00
        FF 82 00 01 06 {"00" * 6}     -> 90 00
        FF 86 00 00 05 01 00 04 60 00 -> 90 00
        FF 86 00 00 05 01 00 04 60 01 -> 63 00
        FF 86 00 00 05 01 00 04 60 00 -> {status}
        """
    )
    card.reset()
    card.play("FF 86 00 00 05 01 00 04 60 00 -> 90 00")


def test_a_reader_that_tries_every_key_gets_past_a_halt(start):
    start("-r csb6 -c classic-1k:halts", settings="translate = off").connect().play(
        f"""
        FF 82 00 00 06 {"00" * 6} -> 90 00
        FF 82 00 01 06 {"FF" * 6} -> 90 00
        FF F3 00 04 10            -> {"00" * 16} 90 00
        """
    )


TYPE4 = "00 A4 04 00 07 D2 76 00 00 85 01 01 00 -> 90 00\n00 A4 00 0C 02 E1 04 -> 90 00\n"


def test_a_card_holds_the_given_message(start, tmp_path):
    bench = start("-r h663 -c ntag215:uri=http://www.nfc.com")
    bench.connect().play(f"FF B0 00 04 10 -> 03 0C {URI} FE 00 90 00")
    bench("save", tmp_path / "a:b.nfc")
    uri = f"03 0C {URI} FE 00 90 00"
    for card, dialogue in {
        "ntag213:uri=http://www.nfc.com": f"FF B0 00 04 14 -> 01 03 A0 0C 34 03 0C {URI} FE 90 00",
        f"ultralight:ndef={URI}": f"FF B0 00 03 14 -> E1 10 06 00 {uri}",
        f"icode-sli:ndef={URI}": f"FF B0 00 00 14 -> E1 40 0D 00 {uri}",
        f"classic-1k:halts:ndef={URI}": f"FF F3 00 04 06 D3 F7 D3 F7 D3 F7 10 -> {uri}",
        f"{tmp_path}/a:b.nfc:ndef=D00000": "FF B0 00 04 08 -> 03 03 D0 00 00 FE xx xx 90 00",
        "iso14443-4b:11223344:text=Hello, world!": f"{TYPE4} 00 B0 00 00 16 -> 00 14 {TEXT} 90 00",
        "iso14443-4a:text=:halts": f"{TYPE4} 00 B0 00 09 06 -> {to_hex(b':halts')} 90 00",
        "iso14443-4a:ndef=": f"{TYPE4} 00 B0 00 00 04 -> 00 00 00 00 90 00",
    }.items():
        bench("insert", card)
        bench.connect().play(dialogue)


@pytest.mark.parametrize(
    "card, cause",
    [
        ("ntag213:halts", "only a MIFARE Classic halts"),
        ("ntag213:url=x", "or the options halts, uri=, text= and ndef="),
        ("ntag213:ndef=D", "takes a message in hex"),
        ("ntag213:text=\udcff", "must be UTF-8"),
        ("ultralight:ndef=" + "00" * 47, "the message has 47 bytes, and this card holds 46"),
        ("iso14443-4a:ndef=" + "00" * 2047, "the message has 2047 bytes, and this card holds 2046"),
        ("topaz:text=x", "a topaz cannot be given an NDEF message"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_a_wrong_card_option_gets_its_cause(card, cause):
    result = run_sim("run", "-r", "h663", "-c", card, "--", "true")
    assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
