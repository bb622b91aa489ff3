"""Sessions for driver_fuzz.c, which describes their form."""

H = bytes.fromhex
TRANSMIT, CONTROL, POWER, PROTOCOL, ATTRIBUTE, WAIT, OPEN, CLOSE = range(8)
USUAL, ANSWER, STATUS, LATE, SILENCE, BREAK, MORE_TIME, STALE, NOTIFY, RAW = range(10)
ALL_ESCAPES, TRACE, BEEP_OFF, LENT_KEY_SLOTS, NO_MODEL_NAMED = 0x02, 0x04, 0x20, 0x40, 0x80
MORE_THAN_THE_MODELS = 48


def counted(data):
    return (
        bytes([len(data)]) if len(data) < 0xF0 else (0xF000 + len(data)).to_bytes(2, "big")
    ) + data


def step(action, data="", *moves):
    """A move is a kind and its bytes, or just the bytes of an answer."""
    moves = [(ANSWER, move) if isinstance(move, str) else move for move in moves]
    script = b"".join(bytes([kind]) + counted(H(text)) for kind, text in moves)
    return lambda slot: bytes([action, slot, 0xF1]) + counted(H(data)) + counted(script)


def usb_traits(features):
    descriptor = H(
        "36 21 1001 02 07 03000000 A00F0000 A00F0000 00 002A0000 24400500 00 FE000000 00000000"
        f"00000000 {features} 0F010000 00 00 0000 00 01"
    )
    return counted(H("00 40 00") + descriptor)


def storage_card(pix):
    body = H(f"8F 80 01 80 4F 0C A0 00 00 03 06 {pix} 00 00 00 00")
    check = 0
    for byte in body:
        check ^= byte
    return step(POWER, "", f"3B {body.hex()} {check:02X}")


BLOCK = "00" * 16 + "9000"
SESSIONS = [
    [
        storage_card("03 0001"),
        step(TRANSMIT, "FF CA 00 00 04", "11223344 9000"),
        step(TRANSMIT, "FF 82 00 05 06 FFFFFFFFFFFF"),
        step(TRANSMIT, "FF 82 20 01 06 A0A1A2A3A4A5"),
        step(TRANSMIT, "FF 86 00 00 05 01 0004 60 05"),
        step(TRANSMIT, "FF B0 00 04 40", BLOCK, BLOCK, BLOCK, BLOCK),
        step(TRANSMIT, "FF D6 00 04 20" + "5A" * 32),
        step(TRANSMIT, "FF C2 00 03 0B A0 09 800105 8104 01000000 00"),
        step(TRANSMIT, "FF 88 00 04 61 00"),
    ],
    [
        storage_card("03 003A"),
        step(TRANSMIT, "FF B0 00 04 20", BLOCK, BLOCK),
        step(TRANSMIT, "FF D6 00 04 08 0102030405060708"),
        step(TRANSMIT, "FF C2 00 00 08 8000 8100 8300 8400"),
        step(TRANSMIT, "FF C2 00 01 0F 90020000 5F4604 10270000 9502 3004", "D54300" + BLOCK),
        step(TRANSMIT, "FF C2 00 00 02 8200"),
    ],
    [
        storage_card("0B 0014"),
        step(TRANSMIT, "FF B0 00 01 08", "01A2B35C004C02E0 9000", "0001020304 9000"),
        step(
            TRANSMIT,
            "FF D6 00 01 04 01020304",
            *["C003009000 9000"] * 2,
            "01A2B35C000104E0 9000",
            "C003009000 9705 0001020304 9000",
        ),
    ],
    [
        step(POWER, "", "3B 86 80 01 06 75 77 81 02 80 00", "06 75 77 81 02 80 9000"),
        step(PROTOCOL, "01"),
        step(TRANSMIT, "FF CA 01 00 00"),
        step(TRANSMIT, "00 84 00 00 01", (STALE, "6A82"), "5A 9000"),
        step(
            TRANSMIT,
            "00 B0 00 00 00",
            (MORE_TIME, ""),
            (STATUS, "000001 0102"),
            (STATUS, "000002 9000"),
        ),
        step(TRANSMIT, "00 A4 04 00 02 3F00", (LATE, "6A82")),
        step(TRANSMIT, "00 A4 04 00 02 3F01", (RAW, "0D0A CD81")),
        step(TRANSMIT, "00 B2 01 04 00", (NOTIFY, "50 0F"), (SILENCE, "")),
        step(WAIT),
        step(POWER, "", "3B 00 00", "03 0000 9000", "4403 20 9000"),
        step(WAIT),
        step(POWER, "", "3B 8C 80 01 50 01020304 1253544E 3381C3 73", "01020304 9000"),
        step(TRANSMIT, "FF C2 00 00 02 8100"),
        step(TRANSMIT, "FF C2 00 01 03 9501 60"),
        step(TRANSMIT, "00 D6 00 00 00 0140" + "00" * 320, (STATUS, "000010")),
        step(TRANSMIT, "00 B2 02 04 00", (STATUS, "40FB00")),
        step(CONTROL, "02 01"),
        step(CONTROL, "04"),
        step(CONTROL, "00 58 1E 01 00", "00"),
        step(CONTROL, "01 18 00"),
        step(CONTROL, "00 81 03 80250000"),
        step(ATTRIBUTE, "0007A101"),
        step(POWER, "", (BREAK, "")),
        step(WAIT, "50 03"),
        step(CLOSE),
    ],
]


def sessions():
    """Each with each model. Its contactless slot is the first or the second."""
    for model in range(MORE_THAN_THE_MODELS):
        for number, steps in enumerate(SESSIONS):
            is_last = number == len(SESSIONS) - 1
            settings = (
                ALL_ESCAPES | TRACE | BEEP_OFF | NO_MODEL_NAMED if is_last else LENT_KEY_SLOTS
            )
            start = bytes([model, settings]) + usb_traits("BA040400" if is_last else "7E040200")
            for slot in (0, 1):
                yield start + b"".join(each(slot) for each in [step(OPEN), *steps])
