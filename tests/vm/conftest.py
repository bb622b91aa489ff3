import shutil
from pathlib import Path

import pytest

from guest import PORT_RULES, READER_CONF, SETTINGS, USER, Pcscd, UsbReader, run, stop_pcscd

OPTIONS = Path("/etc/default/pcscd")


@pytest.fixture(scope="session", autouse=True)
def system():
    run("modprobe", "vhci-hcd")
    run("useradd", "--create-home", USER)
    Path("/etc/sudoers.d", USER).write_text(f"{USER} ALL=(ALL) NOPASSWD: ALL\n")


@pytest.fixture(autouse=True)
def as_installed():
    """Each test finds the files as the packages left them, and pcscd not running."""
    texts = {path: path.read_text() for path in (READER_CONF, SETTINGS, OPTIONS)}
    stop_pcscd()
    yield
    stop_pcscd()
    for path, text in texts.items():
        path.write_text(text)
    if PORT_RULES.exists():
        PORT_RULES.unlink()
        run("udevadm", "control", "--reload")
        for port in ("/dev/ttyS1", "/dev/ttyS2", "/dev/ttyUSB0"):
            shutil.chown(port, group="dialout")


@pytest.fixture
def usb():
    readers = []

    def plug_in(model, card="classic-1k:11223344"):
        readers.append(UsbReader(model, card))
        readers[-1].attach()
        return readers[-1]

    yield plug_in
    for reader in readers:
        reader.stop()


@pytest.fixture
def pcscd():
    started = []

    def start(reader_conf=""):
        READER_CONF.write_text(reader_conf)
        OPTIONS.write_text("LIBSERIALPORT_DEBUG=1\n")
        started.append(Pcscd())
        return started[-1]

    yield start
    for daemon in started:
        daemon.release()


def pytest_runtest_logreport(report):
    """The guest is slow, so a failure is shown at once."""
    if report.failed:
        print(f"\n{report.longreprtext}\n{report.capstdout}", flush=True)
