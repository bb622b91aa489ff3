"""Part 10 and SCardGetAttrib."""

import sys

import pytest
from smartcard import scard
from smartcard.pcsc import PCSCPart10

from bench import fails_with
from pcsc import checked

MODEL, FIRMWARE, ROLE, SLOT_NAME, PORT = range(0x0007A100, 0x0007A105)


def text(card, identifier):
    value = card.attribute(identifier)
    assert value.endswith(b"\0")
    return value[:-1].decode()


class AsPyscardConnection:
    def __init__(self, card):
        self.card = card

    def control(self, code, data):
        return list(bytes.fromhex(self.card.control(code, bytes(data).hex())))


@pytest.mark.parametrize(
    "model, usb_id, max_data, firmware",
    [
        ("csb6", (0x1C34, 0x7124), 0, "1.70"),
        ("acr128u", (0x072F, 0x2100), 0, "ACR128U_V14"),
        ("multi-iso-usb", (0x1FFA, 0x000C), 65536, "1.23"),
        ("k663", (None, None), 0, "2.02"),
        ("multi-iso", (None, None), 0, "1.23"),
    ],
)
def test_pyscard_reads_features_and_properties(start, model, usb_id, max_data, firmware):
    card = start(f"-r {model}").direct()
    connection = AsPyscardConnection(card)
    features = PCSCPart10.getFeatureRequest(connection)
    assert PCSCPart10.hasFeature(features, PCSCPart10.FEATURE_CCID_ESC_COMMAND) == 0x42000DAC
    assert card.control(0x313520) == card.control(0x42000D48)

    found = PCSCPart10.getTlvProperties(connection, features)
    found = {name.removeprefix("PCSCv2_PART10_PROPERTY_"): value for name, value in found.items()}
    assert (found.get("wIdVendor"), found.get("wIdProduct")) == usb_id
    assert found["dwMaxAPDUDataSize"] == max_data
    assert found["sFirmwareID"] == firmware == text(card, FIRMWARE)
    assert text(card, MODEL) == model


def test_attributes_of_a_slot(start):
    bench = start("-r csb6 -c sam2=sam -c iso14443-4a")
    sam = bench.connect(3)
    assert text(sam, SLOT_NAME) == "SIM/SAM (Aux A)"
    assert text(sam, scard.SCARD_ATTR_VENDOR_IFD_TYPE) == "SpringCard CSB6 Ultimate"
    assert text(sam, scard.SCARD_ATTR_DEVICE_FRIENDLY_NAME_A) == bench.name(3)
    for card, protocol in (
        (sam, scard.SCARD_PROTOCOL_T0),
        (bench.connect(0), scard.SCARD_PROTOCOL_T1),
    ):
        value = card.attribute(scard.SCARD_ATTR_CURRENT_PROTOCOL_TYPE)
        assert value == protocol.to_bytes(4, sys.byteorder)

    empty = bench.direct(1)
    assert empty.attribute(scard.SCARD_ATTR_ICC_PRESENCE) == b"\0"
    with fails_with("UNSUPPORTED_FEATURE"):
        empty.attribute(scard.SCARD_ATTR_CURRENT_CLK)
    with fails_with("NOT_TRANSACTED"):
        checked(scard.SCardSetAttrib(empty.handle, MODEL, [0]))


def test_identical_readers_are_told_apart_by_their_ports_in_either_order(start):
    bench = start("-r prox-n-roll -r prox-n-roll -r k663")
    for order in ((0, 1), (1, 0)):
        for verb in ("unplug", "plug"):
            for reader in order:
                bench(verb, "-r", reader)
        assert [text(bench.direct(reader=each), PORT) for each in (0, 1)] == ["1-1", "1-2"]
    serial = bench.direct(reader=2)
    assert text(serial, PORT).endswith("/tty2")
    assert text(serial, scard.SCARD_ATTR_VENDOR_IFD_SERIAL_NO) == "51D00003"
