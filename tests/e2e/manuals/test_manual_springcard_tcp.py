"""CCID over TCP, byte for byte as SpringCard's two hosts and its stub of a coupler have it
(springcard-ccid-tcp and springcard-dotnet-libraries). Each end is checked without the other."""

import socket

import pytest

from bench import CLASSIC_1K_ATR, eventually
from network import H, frame, link_of, read_frame
from serial_ports import entry

STATUS = H("00 00 00000000 0000 0000 00")
START = H("00 09 00000000 0100 0000 00")
STOP = H("00 09 00000000 0000 0000 00")
DESCRIPTORS = [H(f"00 06 00000000 {which} 0000 00") for which in "0100 0200 0301 0302 0303".split()]


def string_descriptor(text):
    return bytes([2 + 2 * len(text), 3]) + text.encode("utf-16-le")


class Stub:
    """An E663 with a MIFARE Classic, that knows no escape."""

    CCID = H(
        "36 21 1001 00 07 03000000 A00F0000 A00F0000 00 002A0000 20A10700 00 FE000000 00000000"
        "00000000 7E040200 0F010000 FF FF 0000 00 01"
    )
    ENDPOINTS = H("07 05 81 02 4000 00  07 05 02 02 4000 00  07 05 83 03 4000 01")
    ANSWERS = {
        "0100": H("12 01 0002 00 00 00 40 341C C191 0302 01 02 03 01"),
        "0200": H("09 02 5D00 01 01 00 80 32  09 04 00 00 03 0B 00 00 00") + CCID + ENDPOINTS,
        "0301": string_descriptor("SpringCard"),
        "0302": string_descriptor("E663"),
        "0303": string_descriptor("0050C2AABBCC"),
    }

    def __init__(self):
        self.heard = []

    def answer(self, request):
        type, tag = request[1], request[6:8]
        if request == START:
            return frame(0x80, 0x09, H("0000 0000 01")) + H("83 50 01000000 0000000000 03")
        if request[0] == 0x00:
            return frame(0x80, type, tag + bytes(3), self.ANSWERS.get(tag.hex(), b""))
        replies = {
            0x62: (0x80, H(CLASSIC_1K_ATR)),
            0x6F: (0x80, H("0A0B0C0D 9000")),
            0x6B: (0x83, H("64")),
        }
        reply, payload = replies.get(type, (0x81, b""))
        return frame(0x81, reply, tag + bytes(3), payload)

    def __call__(self, connection):
        while request := read_frame(connection):
            self.heard.append(request)
            connection.sendall(self.answer(request))


def test_the_driver_holds_the_vendors_session(start, listen):
    stub = Stub()
    bench = start(reader_conf=entry(listen(stub)))
    assert bench.connect(reader="Gate").send("FF CA 00 00 00") == "0A 0B 0C 0D 90 00"
    assert bench.atr(reader="Gate") == CLASSIC_1K_ATR and link_of(bench) == ("up", "")
    assert sorted(stub.heard[:5]) == DESCRIPTORS and stub.heard[5] == START
    bulk = stub.heard[6:]
    assert {request[:2].hex() for request in bulk} <= {"0262", "0263", "0265", "026b", "026f"}
    assert H("58 21 00") in [request[11:] for request in bulk]
    bench.interrupt_pcscd()
    eventually(lambda: stub.heard[-1] == STOP)


@pytest.fixture
def coupler(serve):
    served = serve("e663", "--card=classic-1k:0A0B0C0D")
    with socket.create_connection(("127.0.0.1", served.tcp_port), timeout=20) as connection:
        connection.settimeout(None)

        def ask(request):
            connection.sendall(request)
            return read_frame(connection)

        yield ask


def test_the_simulator_describes_itself_as_the_stub_does(coupler):
    assert coupler(STATUS) == H("80 00 00000000 0000 0000 00")
    device, configuration, vendor, product, _ = [coupler(each)[11:] for each in DESCRIPTORS]
    assert len(device) == 18 and device[8:14] == H("341C C191 0302")
    assert len(configuration) == 93 and configuration[22] == 0
    assert configuration[58:66] == H("7E040200 0F010000")
    assert (vendor, product) == (string_descriptor("SpringCard"), string_descriptor("E663"))


def test_the_simulator_works_only_between_start_and_stop(coupler):
    power_on = H("02 62 00000000 00 07 000000")
    assert coupler(power_on) == H("80 00 00000000 0000 0000 FD")
    assert coupler(START) == H("80 09 00000000 0000 0000 01")
    assert coupler(b"") == H("83 50 01000000 0000000000 03")
    assert coupler(power_on) == H("81 80 14000000 00 07 000000" + CLASSIC_1K_ATR)
    get_uid = H("02 6F 05000000 00 08 000000 FFCA000000")
    assert coupler(get_uid) == H("81 80 06000000 00 08 000000 0A0B0C0D 9000")
    assert coupler(H("00 7F 00000000 0000 0000 00"))[-1] == 0x01
    assert coupler(STOP) == H("80 09 00000000 0000 0000 00")
    assert coupler(get_uid)[-1] == 0xFD
    assert coupler(H("05 00 00000000 0000 0000 00")) == H("80 00 00000000 0000 0000 FF")
