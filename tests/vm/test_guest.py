"""Runs in the guest of scripts/test-vm: a real kernel, real udev, and a pcscd that is not root."""

import contextlib
import grp
import os
import shutil
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bench import SERIAL_LIBRARY, eventually
from pcsc import Connection, Context, PcscError, to_hex

assert os.getppid() == 1 and Path("/init").exists(), "this changes the system: use scripts/test-vm"

RULES = Path("/usr/lib/udev/rules.d/93-ifd-coupler.rules")
MODEL = 0x0007A100
GET_UID = "FF CA 00 00 00"
PATIENCE = 60  # seconds, as the processor may be emulated
USB_MODELS = ["csb6", "prox-n-roll", "acr128u", "acr1252u", "multi-iso-usb"]


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def soon(condition):
    return eventually(condition, PATIENCE)


def echoes(card, data):
    return card.send(f"80 EE 00 00 {len(data):02X} {to_hex(data)}") == f"{to_hex(data)} 90 00"


class UsbReader:
    """Simulated in the guest, and imported by its kernel over USB/IP on the loopback interface."""

    def __init__(self, model):
        command = ["coupler-sim", "serve", model, "--usbip", "3240", "-c", "classic-1k:11223344"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        name, value = self.process.stdout.readline().split()[1].split("=")
        self.environment = {**os.environ, name: value}

    def __call__(self, *arguments):
        run("coupler-sim", *arguments, env=self.environment)

    @staticmethod
    def interfaces():
        return list(Path("/sys/bus/usb/devices").glob("*-[1-9]:1.0"))

    def attach(self):
        run("usbip", "attach", "-r", "127.0.0.1", "-b", "1-1")
        self.sysfs = soon(self.interfaces)[0].resolve().parent
        run("udevadm", "settle")
        lines = run("udevadm", "info", "--query=property", self.sysfs).splitlines()
        self.properties = dict(line.split("=", 1) for line in lines)

    def access(self):
        node = os.stat(self.properties["DEVNAME"])
        return grp.getgrgid(node.st_gid).gr_name, stat.S_IMODE(node.st_mode)

    def power_control(self):
        return (self.sysfs / "power/control").read_text().strip()

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0
        soon(lambda: not self.interfaces())


class Pcscd:
    def __init__(self, folder, reader_conf):
        Path("/etc/reader.conf.d").mkdir(exist_ok=True)
        Path("/etc/reader.conf.d/gate").write_text(reader_conf)
        Path("/run/pcscd").mkdir(exist_ok=True)
        shutil.chown("/run/pcscd", "pcscd")
        self.log = folder / "log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                ["pcscd", "--foreground"],
                stdout=log,
                stderr=log,
                env={**os.environ, "LIBSERIALPORT_DEBUG": "1"},
                user="pcscd",
                group="pcscd",
                extra_groups=[],
            )
        self.context = soon(self.try_context)
        assert Path(f"/proc/{self.process.pid}").owner() == "pcscd"

    @staticmethod
    def try_context():
        with contextlib.suppress(PcscError):
            return Context()

    def connect(self):
        """To the slot that holds a card."""

        def holder():
            names = self.context.names()
            return next((name for name in names if self.context.state(name)[0] is True), None)

        self.name = soon(holder)
        return Connection(self.name)

    def errors(self):
        return [line for line in self.log.read_text().splitlines() if "ifd-coupler:" in line]

    def stop(self):
        self.context.release()
        assert self.process.poll() is None
        self.process.terminate()
        self.process.wait()
        print(
            *(line for line in self.log.read_text().splitlines(True) if not line.startswith("sp:"))
        )


@pytest.fixture
def usb():
    readers = []

    def plug_in(model):
        readers.append(UsbReader(model))
        readers[-1].attach()
        return readers[-1]

    yield plug_in
    for reader in readers:
        reader.stop()


@pytest.fixture
def pcscd(tmp_path):
    started = []

    def start(reader_conf=""):
        started.append(Pcscd(tmp_path, reader_conf))
        return started[-1]

    yield start
    for daemon in started:
        daemon.stop()


@pytest.fixture
def without_our_rules():
    mask = Path("/etc/udev/rules.d", RULES.name)
    mask.symlink_to("/dev/null")
    run("udevadm", "control", "--reload")
    yield
    mask.unlink()
    run("udevadm", "control", "--reload")


@pytest.mark.parametrize("model", USB_MODELS)
def test_a_usb_reader_gets_the_udev_rules_and_is_found_at_start(usb, pcscd, model):
    reader = usb(model)
    assert reader.access() == ("pcscd", 0o660)
    assert reader.power_control() == "on"
    assert reader.properties["ID_MM_DEVICE_IGNORE"] == "1"

    daemon = pcscd()
    card = daemon.connect()
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    assert card.attribute(MODEL) == model.encode() + b"\0"
    assert daemon.errors() == []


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


def test_without_the_rules_all_three_are_wrong_and_the_log_says_so(without_our_rules, usb, pcscd):
    reader = usb("csb6")
    assert reader.access() == ("root", 0o664)
    assert reader.power_control() == "auto"  # by libccid's rules
    assert "ID_MM_DEVICE_IGNORE" not in reader.properties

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
    ],
)
def test_a_reader_on_a_uart_works_through_libserialport(pcscd, device, model, uid):
    daemon = pcscd(f'FRIENDLYNAME "Gate"\nDEVICENAME {device}\nLIBPATH {SERIAL_LIBRARY}\n')
    card = daemon.connect()
    assert card.send(GET_UID) == f"{uid} 90 00"
    assert card.attribute(MODEL) == model.encode() + b"\0"
    # A line that is not raw would eat or change some byte values.
    assert echoes(card, range(128)) and echoes(card, range(128, 256))
    log = daemon.log.read_text()
    assert "sp_open returning SP_OK" in log and "sp_set_baudrate returning SP_OK" in log
    assert daemon.errors() == []
