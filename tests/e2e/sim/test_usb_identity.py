"""What the later ACS models tell of themselves on USB. The values are those of the descriptors in
LudovicRousseau/CCID, readers/, and of reader names in public logs."""

import struct
from pathlib import Path

import pytest

CONTACTLESS = (4000, 4000, 10752, 250000)
ACR1252_SAM = (3420, 3420, 9193, 213750)
ACR1552_CONTACTLESS = (5000, 13560, 105938, 847500)
# For each interface: the default and top clock in kHz, and the default and top rate in bit/s.
TIMINGS = {
    "acr122u": [CONTACTLESS],
    "acr1281u-c1": [(4800, 4800, 12903, 412903)],
    "acr1251": [CONTACTLESS, (4800, 4800, 12903, 344100)],
    "acr1252u": [CONTACTLESS, ACR1252_SAM],
    "acr1252-imp": [CONTACTLESS, ACR1252_SAM],
    "acr1252-cl": [CONTACTLESS],
    "acr1552u": [ACR1552_CONTACTLESS, (5000, 5000, 13441, 625000)],
    "acr1552-cl": [ACR1552_CONTACTLESS],
}
DEVICE, ENDPOINT, CCID = 0x01, 0x05, 0x21


def descriptors(bench, reader, kind):
    folder = Path(bench.environment["COUPLER_SIM_SOCKET"]).parent
    [path] = folder.glob(f"umockdev.*/sys/devices/1-{reader + 1}/descriptors")
    rest = path.read_bytes()
    while rest:
        if rest[1] == kind:
            yield rest[: rest[0]]
        rest = rest[rest[0] :]


def test_clocks_rates_and_serial_numbers(start):
    bench = start(" ".join(f"-r {model}" for model in TIMINGS), asleep=True)
    for reader, (model, expected) in enumerate(TIMINGS.items()):
        found = [
            struct.unpack_from("<IIxII", ccid, 10) for ccid in descriptors(bench, reader, CCID)
        ]
        assert found == expected, model
        [device] = descriptors(bench, reader, DEVICE)
        assert (device[16] == 0) == (model in ("acr122u", "acr1281u-c1", "acr1252u")), model
    assert [endpoint[6] for endpoint in descriptors(bench, 0, ENDPOINT) if endpoint[3] == 3] == [2]


@pytest.mark.parametrize(
    "reader, name",
    [
        ("acr122u", "ACS ACR122U 00 00"),
        ("acr122u:usb-serial=yes", "ACS ACR122U (51D00001) 00 00"),
        ("acr1552-cl:usb-serial=no", "ACS ACR1552 CL Reader [ACR1552 CL Reader PICC] 00 00"),
    ],
)
def test_a_name_has_a_serial_number_only_if_the_reader_has(start, reader, name):
    assert start(f"-r {reader}").names() == [name]


def test_the_environment_can_give_every_reader_a_serial_number(start, monkeypatch):
    monkeypatch.setenv("COUPLER_SIM_USB_SERIAL", "yes")
    assert start("-r acr122u").names() == ["ACS ACR122U (51D00001) 00 00"]


def test_steering_waits_for_the_right_one_of_readers_with_no_serial_number(start):
    bench = start("-r acr122u -r acr122u -r acr1281u-c1 -r k663")

    def cards():
        return sum(bench.context.state(name)[0] is True for name in bench.names() if "122U" in name)

    for order, slots, present in [
        ("insert -r 0 classic-1k", 6, 1),
        ("insert -r 1 ntag213", 6, 2),
        ("unplug -r 2", 3, 2),
        ("unplug -r 0", 2, 1),
        ("plug -r 2", 5, 1),
        ("remove -r 1", 5, 0),
    ]:
        bench(*order.split())
        assert (len(bench.names()), cards()) == (slots, present), order
