"""Writes the inputs that fuzzing starts from: `seeds.py FOLDER` makes a folder for each harness."""

import sys
from functools import reduce
from operator import xor
from pathlib import Path

from driver_seeds import sessions

ROOT = Path(__file__).parents[2]
H = bytes.fromhex


def ccid(kind, data=b"", parameters="00 00 00"):
    return bytes([kind]) + len(data).to_bytes(4, "little") + H("01 07" + parameters) + data


def serial_frame(endpoint, message):
    return bytes([0xCD, endpoint, *message, reduce(xor, message, endpoint)])


def epcsc_packet(content):
    length = len(content).to_bytes(2, "little")
    return bytes([0x0D, 0x0A, *length, -sum(length) % 256, *content, -sum(content) % 256])


def pseudo_atr(historical):
    checked = bytes([0x80 | len(H(historical)), 0x80, 0x01]) + H(historical)
    return bytes([0x3B, *checked, reduce(xor, checked)])


SETTINGS = """\
[default]
log = trace ; a comment
escape = all
poll-interval = 20
[model csb6]
slots = contactless, sam
escape = none
timeout = "5"
[reader 51D00001]
ignore = no
atr = reader
beep = off
translate = on
reader_pin = 0011223344556677
volatile_key_slot = 0x4C-79
"""

SCRIPT = """\
version: 1
card: iso14443-4a
uid: 04 11 22 33 44 55 66
sak: 20
ats: 06 75 77 81 02 80
> 00 A4 04 00 xx ...  # any name
< 6F 00 90 00
"""

SEEDS = {
    "apdu": [
        H("00 A4 04 00"),
        H("FF CA 00 00 00"),
        H("00 A4 04 00 02 3F 00 00"),
        H("00 B0 00 00 00 01 00"),
        H("00 D6 00 00 00 01 00") + bytes(256) + H("00 00"),
    ],
    "atr": [
        H("3B 02 14 50"),
        H("3B 92 96 81 31 FE 45 54 31 6A"),
        H("3F D0 18 FF 91 01 71 FE 45 01 1F 43"),
        pseudo_atr("80 4F 0C A0 00 00 03 06 03 00 01 00 00 00 00"),
        pseudo_atr("12 53 54 4E 33 81 C3 00"),
        H("06 75 77 81 02 80"),
        H("50 01 02 03 04 12 53 54 4E 33 81 C3"),
    ],
    "card_file": [
        SCRIPT.encode(),
        SCRIPT.encode("utf-16"),
        b"card: sam\natr: 3B 02 14 50\n",
        b"card: iso14443-4b\natqb: 50 01 02 03 04 12 53 54 4E 33 81 C3\n",
    ],
    "ccid": [
        ccid(0x80, H("90 00")),
        ccid(0x81, parameters="42 FE 00"),
        H("07 05 82 02 40 00 00 36 21 10 01 04") + bytes(49),
        H("0A 03") + "CSB6".encode("utf-16-le"),
    ],
    "ccid_serial": [
        serial_frame(0x81, ccid(0x80, H("90 00"))) + serial_frame(0x83, ccid(0x50, H("03"))),
        H("CD 81") + serial_frame(0x80, ccid(0x06, bytes(262))),
    ],
    "device_name": [
        b"usb:072f/2100",
        b"usb:1c34/7141:libudev:0:/dev/bus/usb/001/002",
        b"usb:1ffa/000c:libusb-1.0:1:2:0",
        b'"/dev/serial/by-path/pci-0:1:1.0-port0:k663:115200"',
        b"/dev/ttyS0:auto",
        b"tcp:gate-1.test:4000",
        b'"tcp:[fe80::1%eth0]"',
        b"/dev/null:multi-iso:9600",
    ],
    "driver": sessions(),
    "epcsc": [
        epcsc_packet(H("FF")) + epcsc_packet(H("00 90 00")),
        H("0D 0A") + epcsc_packet(bytes(271)),
        bytes(range(109)),
    ],
    "settings": [
        (ROOT / "etc/ifd-coupler.conf").read_bytes().replace(b"\n#", b"\n"),
        SETTINGS.encode(),
        SETTINGS.replace("\n", "\r\n").encode("utf-8-sig"),
        SETTINGS.encode("utf-16"),
    ],
    "tlv": [
        H("81 00 5F 46 04 10 27 00 00"),
        H("95 81 80") + bytes(128),
        H("97 82 01 00") + bytes(256),
    ],
}

for harness, seeds in SEEDS.items():
    folder = Path(sys.argv[1], harness)
    folder.mkdir(parents=True)
    for number, seed in enumerate(seeds):
        (folder / str(number)).write_bytes(seed)
