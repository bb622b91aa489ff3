"""One program for every reader: it uses nothing but PC/SC Part 3.

It works on the first storage card that it finds, and WRITES to its blocks 4 to 6. On a MIFARE
Classic it also gives that sector a key B.
"""

import struct

from smartcard.CardConnection import CardConnection
from smartcard.Exceptions import NoCardException
from smartcard.System import readers

STORAGE_ATR_START = bytes.fromhex("3B8F8001804F0CA000000306")
CLASSIC_NAMES = (0x0001, 0x0002, 0x0026)
ISO_15693 = 0x0B

FACTORY_KEY = "FFFFFFFFFFFF"
KEY_B = "B0B1B2B3B4B5"
# Either key reads. Only key B writes, increments, or changes this trailer.
TRAILER = FACTORY_KEY + "08778F69" + KEY_B


def find_card() -> CardConnection:
    for reader in readers():
        card = reader.createConnection()
        try:
            card.connect()
        except NoCardException:
            continue
        if bytes(card.getATR()).startswith(STORAGE_ATR_START):
            return card
    raise SystemExit("Put a MIFARE Classic, an NTAG or an ISO 15693 tag on a reader.")


def send(card: CardConnection, apdu: str) -> bytes:
    data, sw1, sw2 = card.transmit(list(bytes.fromhex(apdu)))
    if (sw1, sw2) != (0x90, 0x00):
        raise SystemExit(f"{apdu[:8]} failed with {sw1:02X} {sw2:02X}")
    return bytes(data)


def read(card: CardConnection, block: int, size: int) -> bytes:
    return send(card, f"FF B0 {block:04X} {size:02X}")


def write(card: CardConnection, block: int, data: bytes) -> None:
    send(card, f"FF D6 {block:04X} {len(data):02X} {data.hex()}")


def use_classic(card: CardConnection) -> None:
    send(card, f"FF 82 00 05 06 {FACTORY_KEY}")
    send(card, f"FF 82 00 06 06 {KEY_B}")
    send(card, "FF 86 00 00 05 01 0004 60 05")
    if read(card, 7, 16)[6:9] != bytes.fromhex(TRAILER)[6:9]:
        write(card, 7, bytes.fromhex(TRAILER))

    send(card, "FF 86 00 00 05 01 0004 61 06")
    purse = struct.pack("<iii4B", 100, ~100, 100, 6, 0xF9, 6, 0xF9)
    write(card, 4, b"Thirty-two bytes over two blocks" + purse)
    if send(card, "FF C2 00 03 0B A0 09 80 01 06 81 04 2C010000 00") != bytes.fromhex("C003009000"):
        raise SystemExit("The increment failed.")

    send(card, "FF 86 00 00 05 01 0004 60 05")
    blocks = read(card, 4, 48)
    print(f"text   {blocks[:32].decode()}")
    print(f"purse  {struct.unpack_from('<i', blocks, 32)[0]}")


def use_tag(card: CardConnection) -> None:
    write(card, 4, b"Three blocks")
    print(f"text   {read(card, 4, 12).decode()}")
    print(f"after  {read(card, 7, 36).hex()}")


def main() -> None:
    card = find_card()
    standard, name = struct.unpack_from(">BH", bytes(card.getATR()), len(STORAGE_ATR_START))
    is_classic = name in CLASSIC_NAMES
    kind = "MIFARE Classic" if is_classic else "ISO 15693" if standard == ISO_15693 else "Type 2"
    print(f"card   {kind}")
    print(f"UID    {send(card, 'FF CA 00 00 00').hex(' ').upper()}")
    (use_classic if is_classic else use_tag)(card)


if __name__ == "__main__":
    main()
