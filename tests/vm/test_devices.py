"""Readers on the guest's USB and UARTs, under the system's pcscd."""

import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bench import ROOT, SERIAL_LIBRARY
from guest import PORT_RULES, run, soon
from pcsc import Connection, PcscError, control_code, text_hex, to_hex

MODEL = 0x0007A100
GET_UID = "FF CA 00 00 00"
USB_MODELS = ["csb6", "prox-n-roll", "acr128u", "acr1252u", "multi-iso-usb"]


def echoes(card, data):
    return card.send(f"80 EE 00 00 {len(data):02X} {to_hex(data)}") == f"{to_hex(data)} 90 00"


@pytest.fixture
def mask_rules():
    masks = []

    def mask(name):
        masks.append(Path("/etc/udev/rules.d", name))
        masks[-1].symlink_to("/dev/null")
        run("udevadm", "control", "--reload")

    yield mask
    for path in masks:
        path.unlink()
    run("udevadm", "control", "--reload")


@pytest.mark.parametrize("model", USB_MODELS)
def test_a_usb_reader_gets_the_udev_rules_and_is_found_at_start(usb, pcscd, model):
    reader = usb(model)
    assert reader.access() == ("pcscd", "pcscd", 0o660)
    assert (reader.power("control"), reader.power("persist")) == ("on", "0")
    assert reader.properties["ID_MM_DEVICE_IGNORE"] == "1"

    daemon = pcscd()
    card = daemon.connect()
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    assert card.attribute(MODEL) == model.encode() + b"\0"
    assert card.control(control_code(3601)) == text_hex(f"{reader.interfaces()[0].name}\0")
    assert daemon.errors() == []


def test_pcscd_keeps_the_acr122u_whose_group_libnfc_takes(usb, pcscd):
    reader = usb("acr122u")
    # As at boot. After a hot-plug, the kernel's next event undoes libnfc's rule.
    run("udevadm", "trigger", "--settle", "--action=add", reader.sysfs)
    assert reader.access() == ("pcscd", "plugdev", 0o664)
    assert pcscd().connect().send(GET_UID) == "11 22 33 44 90 00"


def test_usbip_lists_the_reader_and_lends_it_once(usb):
    reader = usb("acr128u")
    assert "(072f:2100)" in run("usbip", "list", "-r", "127.0.0.1")
    for bus_id, complaint in [("1-1", "Device busy"), ("1-11", "Device not found")]:
        attach = ["usbip", "attach", "-r", "127.0.0.1", "-b", bus_id]
        assert complaint in subprocess.run(attach, capture_output=True, text=True).stderr

    run("usbip", "detach", "-p", "0")
    soon(lambda: not reader.interfaces())
    reader.attach()
    reader("unplug")
    assert "072f" not in run("usbip", "list", "-r", "127.0.0.1")


def test_without_our_rules_libccids_suspend_the_reader(mask_rules, usb):
    mask_rules("93-ifd-coupler.rules")
    reader = usb("csb6")
    assert reader.power("control") == "auto"
    assert "ID_MM_DEVICE_IGNORE" not in reader.properties


def test_without_either_drivers_rules_the_log_says_so(mask_rules, usb, pcscd):
    mask_rules("93-ifd-coupler.rules")
    mask_rules("92_pcscd_ccid.rules")
    assert usb("csb6").access() == ("root", "root", 0o664)
    daemon = pcscd()
    assert "install ifd-coupler's udev rules" in soon(daemon.errors)[0]
    assert daemon.context.names() == []


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_a_reader_is_plugged_in_and_out_under_a_running_pcscd(usb, pcscd, model):
    daemon = pcscd()
    assert daemon.context.names() == []
    reader = usb(model)
    for _ in range(3):
        card = daemon.connect()
        assert card.send(GET_UID) == "11 22 33 44 90 00"
        reader("unplug")
        soon(lambda: daemon.context.names() == [])
        with pytest.raises(PcscError):
            card.send(GET_UID)
        reader("plug")
        reader.attach()


def test_cards_come_and_go_on_the_interrupt_endpoint(usb, pcscd):
    reader, daemon = usb("csb6"), pcscd()
    daemon.connect()
    reader("remove")
    soon(lambda: daemon.context.state(daemon.name)[0] is False)
    reader("insert", "iso14443-4a")
    soon(lambda: daemon.context.state(daemon.name)[0] is True)

    card = Connection(daemon.name)
    # With 49, 52 and 116 bytes, the command or the reply ends on a packet's edge.
    for size in (1, 49, 52, 116, 255):
        assert echoes(card, range(size))


def test_an_unplug_ends_a_command(usb, pcscd):
    reader, daemon = usb("csb6"), pcscd()
    card = daemon.connect()
    reader("fault", "busy=600000", "--on", "apdu")
    with ThreadPoolExecutor() as pool:
        call = pool.submit(card.send, GET_UID)
        with pytest.raises(TimeoutError):
            call.result(2)
        reader("unplug")
        assert isinstance(call.exception(20), PcscError)  # sooner than the driver's own time-out
    soon(lambda: daemon.context.names() == [])


@pytest.mark.parametrize(
    "device, model, uid",
    [
        ("/dev/ttyS1:k663", "k663", "55 66 77 88"),
        ("/dev/ttyS2:auto", "multi-iso", "99 AA BB CC"),  # at 57600 baud, which has to be found
        (
            "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A50285BI-if00-port0:k663",
            "k663",
            "0A 0B 0C 0D",
        ),
    ],
)
def test_a_reader_on_a_serial_port_works_through_libserialport(pcscd, device, model, uid):
    # The rule of docs/serial.md, as it is for the adapter, and as that page adapts it for a UART.
    [rule] = re.findall(r'SUBSYSTEM=="tty".*\n', (ROOT / "docs/serial.md").read_text())
    PORT_RULES.write_text(rule + re.sub(r"(ATTRS\S+ )+", 'KERNEL=="ttyS[12]", ', rule))
    run("udevadm", "control", "--reload")
    run("udevadm", "trigger", "--settle", device.split(":")[0])

    daemon = pcscd(f'FRIENDLYNAME "Gate"\nDEVICENAME {device}\nLIBPATH {SERIAL_LIBRARY}\n')
    card = daemon.connect()
    assert card.send(GET_UID) == f"{uid} 90 00"
    assert card.attribute(MODEL) == model.encode() + b"\0"
    # A line that is not raw would eat or change some byte values.
    assert echoes(card, range(128)) and echoes(card, range(128, 256))
    log = daemon.log()
    assert "sp_open returning SP_OK" in log and "sp_set_baudrate returning SP_OK" in log
    assert daemon.errors() == []
