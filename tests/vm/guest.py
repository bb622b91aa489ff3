"""The guest of scripts/test-vm: a real kernel, systemd, udev and polkit, and simulated readers."""

import grp
import os
import pwd
import stat
import subprocess
from pathlib import Path

from bench import eventually
from pcsc import Connection, Context

assert "IFD_COUPLER_GUEST" in os.environ, "this changes the system: use scripts/test-vm"

PATIENCE = 120  # seconds, as the processor is emulated
READER_CONF = Path("/etc/reader.conf.d/ifd-coupler")
SETTINGS = Path("/etc/ifd-coupler.conf")
PORT_RULES = Path("/etc/udev/rules.d/94-gate.rules")
USER = "ada"  # who may use sudo, and is not logged in at the machine


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def soon(condition):
    return eventually(condition, PATIENCE, interval=0.1)


def service(name):
    """One of the properties of pcscd.service."""
    return run("systemctl", "show", "--value", "--property", name, "pcscd.service").strip()


def stop_pcscd():
    """Its socket stays, so the next client starts it again."""
    run("systemctl", "stop", "--quiet", "pcscd.service")
    subprocess.run(["systemctl", "reset-failed", "--quiet", "pcscd.service", "pcscd.socket"])


class Served:
    def __init__(self, *arguments):
        command = ["coupler-sim", "serve", *arguments]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        name, value = self.process.stdout.readline().split()[1].split("=")
        self.environment = {**os.environ, name: value}

    def __call__(self, *arguments):
        return run("coupler-sim", *arguments, env=self.environment)

    def stop(self):
        self.process.terminate()
        assert self.process.wait() == 0


class UsbReader(Served):
    """Simulated in the guest, and imported by its kernel over USB/IP on the loopback interface."""

    def __init__(self, model, card):
        super().__init__(model, "--usbip", "3240", "-c", card)

    @staticmethod
    def interfaces():
        return list(Path("/sys/devices/platform/vhci_hcd.0").glob("usb*/*-[1-9]/*:1.0"))

    def attach(self):
        run("usbip", "attach", "-r", "127.0.0.1", "-b", "1-1")
        self.sysfs = soon(self.interfaces)[0].parent
        run("udevadm", "settle")
        lines = run("udevadm", "info", "--query=property", self.sysfs).splitlines()
        self.properties = dict(line.split("=", 1) for line in lines)

    def access(self):
        node = os.stat(self.properties["DEVNAME"])
        owner, group = pwd.getpwuid(node.st_uid).pw_name, grp.getgrgid(node.st_gid).gr_name
        return owner, group, stat.S_IMODE(node.st_mode)

    def power(self, name):
        return (self.sysfs / "power" / name).read_text().strip()

    def stop(self):
        super().stop()
        soon(lambda: not self.interfaces())


class Pcscd:
    """The system's, which systemd starts for this first client."""

    def __init__(self):
        assert service("MainPID") == "0"
        self.context = Context()
        self.invocation = service("InvocationID")
        assert Path(f"/proc/{service('MainPID')}").owner() == "pcscd"

    def connect(self):
        """To the slot that holds a card."""

        def holder():
            names = self.context.names()
            return next((name for name in names if self.context.state(name)[0] is True), None)

        self.name = soon(holder)
        return Connection(self.name)

    def log(self):
        run("journalctl", "--sync")
        return run("journalctl", "--output=cat", f"_SYSTEMD_INVOCATION_ID={self.invocation}")

    def errors(self):
        return [line for line in self.log().splitlines() if "ifd-coupler:" in line]

    def release(self):
        self.context.release()
        print(*(line for line in self.log().splitlines(True) if not line.startswith("sp:")))
        assert service("InvocationID") == self.invocation and service("MainPID") != "0"
