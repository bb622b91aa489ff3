"""The demo: taps a card on each simulated reader, and uses it through ordinary PC/SC calls."""

import subprocess

from smartcard.CardConnection import CardConnection
from smartcard.Exceptions import NoCardException
from smartcard.System import readers
from smartcard.util import toBytes, toHexString

# For each simulated reader: its name in pcscd, its contactless slot, a card, and how to log in.
TAPS: list[tuple[str, str, int, str, list[str]]] = [
    ("csb6", "CSB6", 0, "classic-1k", ["FF82000006 FFFFFFFFFFFF", "FF86000005 0100046000"]),
    ("acr128u", "ACR128U", 1, "classic-1k", ["FF82002006 FFFFFFFFFFFF", "FF86000005 0100046020"]),
    ("k663", "K663", 0, "ultralight", []),
    ("multi-iso", "Multi-ISO", 0, "ultralight", []),
]


def connect(name: str, slot: int) -> CardConnection:
    connection = [reader for reader in readers() if name in str(reader)][slot].createConnection()
    connection.connect()
    return connection


def send(card: CardConnection, apdu: str) -> list[int]:
    data, sw1, sw2 = card.transmit(toBytes(apdu))
    if sw1 == 0x61:
        return send(card, f"00C00000{sw2:02X}")
    if (sw1, sw2) != (0x90, 0x00):
        raise SystemExit(f"{apdu} failed with {sw1:02X} {sw2:02X}")
    return list(data)


def show_slots() -> None:
    print("pcscd lists each slot as a reader:")
    for reader in readers():
        connection = reader.createConnection()
        try:
            connection.connect()
            print(f"  {reader}: ATR {toHexString(connection.getATR())}")
        except NoCardException:
            print(f"  {reader}: empty")


def tap(model: str, name: str, slot: int, kind: str, login: list[str]) -> None:
    print(f"\nTapping a {kind} on the {name}")
    subprocess.run(["coupler-sim", "insert", "--reader", model, kind], check=True)
    card = connect(name, slot)
    print(f"  ATR        {toHexString(card.getATR())}")
    print(f"  UID        {toHexString(send(card, 'FFCA000000'))}")
    for apdu in login:
        send(card, apdu)
    text = b"Hello, ticket 42" if login else b"Hi!!"
    send(card, f"FFD60004{len(text):02X}{text.hex()}")
    print(f"  wrote      {text.decode()!r} to block 4")
    print(f"  read back  {bytes(send(card, f'FFB00004{len(text):02X}')).decode()!r}")
    card.disconnect()
    subprocess.run(["coupler-sim", "remove", "--reader", model], check=True)


def main() -> None:
    show_slots()
    for each in TAPS:
        tap(*each)
    for name in ("CSB6", "ACR128U"):
        print(f"\nAsking the SAM in the {name} for a challenge")
        print(f"  00 84 00 00 08 -> {toHexString(send(connect(name, 2), '0084000008'))} 90 00")


if __name__ == "__main__":
    main()
