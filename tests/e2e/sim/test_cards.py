"""The rules that the modelled cards keep, by their data sheets, and those of scripted cards."""

import pytest
from Cryptodome.Cipher import DES3

from bench import run_sim
from pcsc import to_hex

KEY_A, KEY_B = "A0 A1 A2 A3 A4 A5", "B0 B1 B2 B3 B4 B5"
VALUE_10 = "0A 00 00 00 F5 FF FF FF 0A 00 00 00 05 FA 05 FA"
ULTRALIGHT_C_KEY = bytes.fromhex("49454D4B41455242214E4143554F5946")  # as delivered


def classic_with(start, access_bytes):
    """Sector 1 has those bytes and a value in block 5. The reader has key A as 00, and B as 10."""
    card = start("-r csb6 -c classic-1k", settings="translate = off").connect()
    card.play(
        f"""
        FF F4 00 05 16 {VALUE_10} {"FF" * 6}                            -> 90 00
        FF F4 00 07 16 {KEY_A} {access_bytes} 00 {KEY_B} {"FF" * 6}     -> 90 00
        FF 82 00 00 06 {KEY_A} -> 90 00
        FF 82 00 10 06 {KEY_B} -> 90 00
        """
    )
    return card


@pytest.mark.parametrize(
    "access_bytes, rights",
    [
        ("FF 07 80", ["A", "A", "A", "A"]),  # as delivered: key B can be read, so it opens nothing
        ("7F 07 88", ["AB", "AB", "AB", "AB"]),
        ("78 77 88", ["AB", "B", "", ""]),
        ("08 77 8F", ["AB", "B", "B", "AB"]),
        ("0F 07 8F", ["AB", "", "", ""]),
        ("7F 00 F8", ["AB", "", "", "AB"]),
        ("0F 00 FF", ["B", "B", "", ""]),
        ("78 70 F8", ["B", "", "", ""]),
        ("08 70 FF", ["", "", "", ""]),
        ("FF FF FF", ["", "", "", ""]),  # the bits and their inverses disagree
    ],
)
def test_classic_access_bits(start, access_bytes, rights):
    card = classic_with(start, access_bytes)
    read, write = "FF F3 00 05 02 {} 10", f"FF F4 00 05 12 {VALUE_10} {{}}"
    increment, decrement = "FF F5 C1 05 06 00000001 {}", "FF F5 C0 05 06 00000001 {}"
    keys = {"A": "00 00", "B": "00 10"}
    assert rights == [
        "".join(key for key in keys if card.send(command.format(keys[key])).endswith("90 00"))
        for command in (read, write, increment, decrement)
    ]


def test_classic_hides_its_keys_and_keeps_block_0(start):
    classic_with(start, "78 77 88").play(
        f"""
        FF F3 00 07 02 00 10 10                -> {"00" * 6} 78 77 88 00 {"00" * 6} 90 00
        FF F4 00 00 16 {"00" * 16} {"FF" * 6}  -> 69 82
        FF F5 C1 08 0A 00000001 {"FF" * 6}     -> 69 82  # no value block
        """
    )


def test_type_2_lock_and_otp_bits(start):
    start("-r csb6 -c ultralight:04112233445566").connect().play(
        """
        FF B0 00 00 0C             -> 04 11 22 BF 33 44 55 66 44 48 00 00 90 00
        FF D6 00 00 04 00 00 00 00 -> 69 82
        FF D6 00 03 04 0F 00 00 01 -> 90 00
        FF D6 00 03 04 F0 00 00 00 -> 90 00
        FF B0 00 03 04             -> FF 00 00 01 90 00
        FF D6 00 02 04 00 00 12 00 -> 90 00  # locks page 4, and the lock bits of pages 4 to 9
        FF D6 00 04 04 01 02 03 04 -> 69 82
        FF D6 00 02 04 00 00 20 00 -> 90 00
        FF D6 00 05 04 01 02 03 04 -> 90 00
        FF B0 00 0F 00             -> 00 00 00 00 04 11 22 BF 33 44 55 66 44 48 12 00 90 00
        """
    )


@pytest.mark.parametrize(
    "kind, version, lock_page, pages_per_bit",
    [
        ("ntag213", "00 04 04 02 01 00 0F 03", 0x28, 2),
        ("ntag215", "00 04 04 02 01 00 11 03", 0x82, 16),
        ("ntag216", "00 04 04 02 01 00 13 03", 0xE2, 16),
        ("ultralight-ev1-128", "00 04 03 01 01 00 0E 03", 0x24, 2),
    ],
)
def test_ntag_version_locks_and_password(start, kind, version, lock_page, pages_per_bit):
    card = start(f"-r csb6 -c {kind}").connect()
    card.play(
        f"""
        FF FE 01 07 01 60                            -> {version} 90 00
        FF D6 00 {lock_page:02X} 04 01 00 00 00      -> 90 00
        FF D6 00 {15 + pages_per_bit:02X} 04 00000000 -> 69 82
        FF D6 00 {16 + pages_per_bit:02X} 04 00000000 -> 90 00
        FF D6 00 {lock_page + 3:02X} 04 11 22 33 44  -> 90 00
        FF D6 00 {lock_page + 4:02X} 04 AB CD 00 00  -> 90 00
        FF B0 00 {lock_page + 3:02X} 04              -> 00 00 00 00 90 00
        FF D6 00 {lock_page + 2:02X} 04 80 05 00 00  -> 90 00
        FF D6 00 {lock_page + 1:02X} 04 04 00 00 08  -> 90 00
        FF B0 00 08 04                               -> 69 82
        FF FE 01 07 05 1B FF FF FF FF                -> 00 90 04
        FF FE 01 07 05 1B 11 22 33 44                -> AB CD 90 00
        FF FE 01 07 03 3A 08 09                      -> {"00" * 8} 90 00
        """
    )
    card.reset()
    card.play("FF B0 00 08 04 -> 69 82")


def authenticate_3des(card, header, key):
    """The reader's side of NXP's three passes. Returns whether the card proved the key."""

    def send(frame):
        return bytes.fromhex(card.send(f"{header} {len(frame):02X} {to_hex(frame)}"))

    challenge = send(b"\x1a\x00")[1:9]
    theirs = DES3.new(key, DES3.MODE_CBC, bytes(8)).decrypt(challenge)
    ours = bytes(range(1, 9))
    response = DES3.new(key, DES3.MODE_CBC, challenge).encrypt(ours + theirs[1:] + theirs[:1])
    proof = send(b"\xaf" + response)
    if len(proof) != 11:
        return to_hex(proof)
    return DES3.new(key, DES3.MODE_CBC, response[8:]).decrypt(proof[1:9]) == ours[1:] + ours[:1]


@pytest.mark.parametrize(
    "model, header, refusal",
    [("acr128u", "FF 00 00 00", "63 08"), ("k663", "FF FE 01 07", "00 90 04")],
)
def test_ultralight_c_agrees_with_pycryptodome(start, model, header, refusal):
    card = start(f"-r {model} -c ultralight-c").connect()
    card.play("FF D6 00 2A 04 10 00 00 00 -> 90 00")
    assert not card.send("FF B0 00 10 04").endswith("90 00")
    assert authenticate_3des(card, header, bytes(range(0, 32, 2))) == refusal
    assert authenticate_3des(card, header, ULTRALIGHT_C_KEY) is True
    card.play("FF B0 00 10 04 -> 00 00 00 00 90 00")


def test_the_type_4_ndef_file(start):
    start("-r csb6 -c iso14443-4b").connect().play(
        """
        00 A4 04 00 07 D2 76 00 00 85 01 01 00 -> 90 00
        00 A4 00 0C 02 E1 03    -> 90 00
        00 B0 00 00 0F          -> 00 0F 20 00 FF 00 FF 04 06 E1 04 08 00 00 00 90 00
        00 A4 00 0C 02 E1 04    -> 90 00
        00 D6 00 00 05 0003D00000 -> 90 00
        00 B0 00 00 05          -> 00 03 D0 00 00 90 00
        """
    )


def test_every_contactless_kind_is_found_by_a_springcard(start):
    bench = start("-r csb6 -r k663")
    for line in run_sim("cards").stdout.splitlines():
        kind = line.split()[0]
        if kind not in ("sam", "sam-t1", "vpcd"):
            reader = 1 if kind in ("felica-lite", "em4134") else 0
            bench("insert", "-r", reader, kind)
            uid = bytes.fromhex(bench.signs(reader)["slots"][0]["uid"])
            card = bench.connect(reader=reader)
            assert card.send("FF CA 00 00 00") == f"{to_hex(uid)} 90 00", kind
            card.close()


def test_a_script_answers_in_turn_and_leaves_the_rest_to_the_card(start, tmp_path):
    script = tmp_path / "script"
    script.write_text(
        """
        ATS: 07 78 77 81 02 C1 05   # letter case is free
        > 80 01 00 00
        < 01 90 00
        > 80 01 00 00
        < 02 90 00
        > 80 02 XX 00 ...
        < 6a82
        """
    )
    bench = start(f"-r csb6 -c {script}")
    assert bench.atr() == "3B 82 80 01 C1 05 C7"
    bench.connect().play(
        """
        80 01 00 00       -> 01 90 00
        80 01 00 00       -> 02 90 00
        80 01 00 00       -> 01 90 00
        80 02 77 00       -> 6A 82
        80 02 78 00 01 FF -> 6A 82
        80 02 78 01       -> 6D 00
        80 EE 00 00 01 42 -> 42 90 00
        """
    )
