"""couplerctl probe on the simulator's ptys, and doctor on a machine made of files."""

import os
import pty
import re
import shutil
import struct

import pytest

from bench import ACSCCID, BUILD, BUNDLE, LIBCCID
from couplerctl import Couplerctl
from judges import need

LIBRARY = BUILD / "drivers/serial/libifdcoupler.so"
STRANGER = 61234  # the user and group that this pcscd is said to run as


@pytest.mark.parametrize(
    "model, baud", [("k663", 38400), ("k663", 115200), ("multi-iso", 115200), ("multi-iso", 9600)]
)
def test_probe_prints_an_entry_that_pcscd_takes(start, serve, tmp_path, model, baud):
    link = tmp_path / "the gate"
    link.symlink_to(serve(f"{model}:{baud}", "--card", "classic-1k:0A0B0C0D").port)
    entry = Couplerctl()(f"probe '{link}'")
    assert f'DEVICENAME   "{link}:{model}:{baud}"\n' in entry

    ctl = Couplerctl(start("-r prox-n-roll", reader_conf=entry))
    assert "UID 0A0B0C0D" in ctl(f"watch -r {model} --count 1")
    assert "stop the other program" in ctl.error(f"probe '{link}'")


def test_probe_says_why_it_finds_nothing(tmp_path):
    ctl = Couplerctl()
    (tmp_path / "file").write_text("kept")
    assert "No such file" in ctl.error(f"probe {tmp_path}/missing")
    assert "no terminal" in ctl.error(f"probe {tmp_path}/file")
    assert (tmp_path / "file").read_text() == "kept"
    assert "plainer" in ctl.error(f"probe '{tmp_path}/a\nLIBPATH'")
    silent, port = pty.openpty()
    assert "no supported reader answers" in ctl.error(f"probe {os.ttyname(port)}")
    os.close(silent)
    os.close(port)


class Machine:
    """A sound one, with an ACR128U where the simulator has its first reader."""

    def __init__(self, root, bench):
        self.root = root
        self.ctl = Couplerctl(bench)
        ids = "\t".join([str(STRANGER)] * 4)
        self.write("proc/7/status", f"Name:\tpcscd\nUid:\t{ids}\nGid:\t{ids}\nGroups:\t \n")
        self.device = "sys/bus/usb/devices/1-1"
        for name, value in {"idVendor": "072f", "idProduct": "2100", "busnum": 1}.items():
            self.write(f"{self.device}/{name}", f"{value}\n")
        self.write(f"{self.device}/devnum", "12\n")
        self.write(f"{self.device}:1.0/bInterfaceClass", "0b\n")
        self.node = self.write("dev/bus/usb/001/012", "")
        self.node.chmod(0o666)
        self.write("settings", "escape = all\n")
        self.write("reader.conf.d/readers", "# none\n")
        self.install(BUNDLE)

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
        return path

    def install(self, bundle):
        need(bundle)
        return shutil.copytree(bundle, self.root / "drivers" / os.path.basename(bundle))

    def doctor(self):
        root = self.root
        result = self.ctl.run(
            f"doctor --root {root} --drivers {root}/drivers --settings {root}/settings "
            f"--reader-conf {root}/reader.conf.d"
        )
        assert result.returncode == ("\n  problem " in result.stdout)
        return result.stdout

    def findings(self):
        """Each with its fix, which none may lack."""
        output = self.doctor()
        found = re.findall(r"^  ((?:problem|warning) .*\n    fix: .*)", output, re.MULTILINE)
        assert len(found) == len(re.findall("^  (problem|warning)", output, re.MULTILINE))
        return found

    def finds(self, pattern):
        [finding] = self.findings()
        assert re.search(pattern, finding, re.DOTALL), finding


@pytest.fixture
def machine(start, tmp_path):
    return Machine(tmp_path / "root", start("-r acr128u -c classic-1k:0A0B0C0D"))


def test_a_sound_machine_gives_what_a_bug_report_needs(machine):
    machine.install(LIBCCID)
    machine.write("settings", "escape = all\nreader_pin = 1122334455667788\n")
    output = machine.doctor()
    assert machine.findings() == []
    for part in ("firmware ACR128U_V14", "ifd-coupler.bundle wins it", "1-1: escape = all"):
        assert part in output
    assert not re.search("11 ?22 ?33|0A ?0B", output)


def test_pcscd_is_not_running(tmp_path):
    Machine(tmp_path, None).finds("pcscd does not answer.*systemctl start")


def test_acsccid_competes_by_the_order_of_the_folder(machine):
    machine.install(ACSCCID)
    last = os.listdir(machine.root / "drivers")[-1]
    machine.finds(f"{last} wins it.*take 072F:2100 out of .*ifd-acsccid.bundle")
    shutil.rmtree(machine.root / "drivers/ifd-coupler.bundle")
    missing, lost = machine.findings()
    assert "has no ifd-coupler.bundle" in missing
    assert "problem  ifd-acsccid.bundle wins it" in lost


def test_a_broken_bundle(machine):
    plist = machine.install(LIBCCID) / "Contents/Info.plist"
    plist.write_text(plist.read_text().replace("<string>0x08E6</string>", "", 1))
    machine.finds("differ in length")


def test_a_usb_node_that_pcscd_may_not_open(machine):
    machine.node.chmod(0o664)
    machine.finds("61234 may not use .*/001/012.*mode 664.*93-ifd-coupler.rules")
    status = machine.root / "proc/7/status"
    status.write_text(status.read_text().replace("Groups:\t", f"Groups:\t5 {os.getegid()}"))
    assert machine.findings() == []


def test_a_kernel_driver_in_the_way(machine):
    link = machine.root / f"{machine.device}:1.0/driver"
    link.symlink_to("../../drivers/usbfs")
    assert machine.findings() == []
    link.unlink()
    link.symlink_to("../../drivers/pn533_usb")
    machine.finds("pn533_usb driver holds it.*blacklist pn533_usb")


def test_autosuspend(machine):
    machine.write(f"{machine.device}/power/control", "auto\n")
    machine.finds("autosuspend")


def test_a_reader_that_pcscd_does_not_list(machine):
    (machine.root / machine.device).rename(machine.root / "sys/bus/usb/devices/1-9")
    machine.finds("pcscd does not list it")


def test_bad_settings_are_named_by_line_and_not_quoted(machine):
    machine.write("settings", "\ntimeout = 0\nreader_pni = 1122334455667788\n")
    value, key = machine.findings()
    assert re.search(r"settings:2: bad value for `timeout`\n.*1 to 3600", value)
    assert "settings:3: unknown setting" in key
    assert "112233" not in machine.doctor()


def test_settings_are_judged_as_pcscds_user(machine):
    settings = machine.write("settings", "escape = none\n")
    settings.chmod(0o640)
    machine.finds(f"user may not read {settings}, .*`escape = safe`.*chgrp")
    assert "1-1: escape = safe" in machine.doctor()

    status = machine.root / "proc/7/status"
    stranger = status.read_text()
    for privilege in (f"Groups:\t{os.getegid()}", "CapEff:\t0000000000000004\nGroups:"):
        status.write_text(stranger.replace("Groups:\t", privilege))
        assert machine.findings() == [] and "1-1: escape = none" in machine.doctor()


def test_settings_behind_a_link_into_a_closed_folder(machine):
    (machine.root / "settings").unlink()
    (machine.root / "settings").symlink_to(machine.write("private/settings", "escape = none\n"))
    assert machine.findings() == []
    (machine.root / "private").chmod(0o744)
    machine.finds("user may not read .*group [^ ]*/private with")


@pytest.mark.parametrize("others", [0, 4])
@pytest.mark.parametrize("mask", [0, 4])
@pytest.mark.parametrize("rights", [0, 4])
@pytest.mark.parametrize("named", ["user", "group"])
def test_an_acl_on_the_settings_counts(tmp_path, named, rights, mask, others):
    """The layout is that of linux/posix_acl_xattr.h, and the verdict that of acl(5)."""
    machine = Machine(tmp_path, None)
    entries = [(0x01, 6), (0x04, 0), (0x10, mask), (0x20, others)]
    entries.append((0x02 if named == "user" else 0x08, rights))
    acl = b"".join(struct.pack("<HHI", *entry, STRANGER) for entry in sorted(entries))
    os.setxattr(tmp_path / "settings", "system.posix_acl_access", struct.pack("<I", 2) + acl)
    # Linux ignores an ACL whose mask is empty (acl_permission_check() in fs/namei.c).
    may_read = rights if mask else others
    assert ("user may not read" not in machine.doctor()) == bool(may_read)


def test_settings_that_pcscds_service_hides_from_it(machine):
    machine.write("proc/7/environ", f"IFD_COUPLER_CONF={machine.root}/settings\0")
    (machine.root / "proc/7/root").mkdir()
    machine.finds("pcscd does not see .*settings, so the defaults apply")
    assert "1-1: escape = standard" in machine.doctor()
    machine.write(f"proc/7/root/{machine.root}/settings", "")
    assert machine.findings() == []


def test_a_draft_of_the_settings_may_lie_in_a_closed_folder(machine, tmp_path):
    draft = tmp_path / "home/new.conf"
    draft.parent.mkdir(0o700)
    draft.write_text("escape = none\n")
    report = machine.ctl.run(f"doctor --root {machine.root} --settings {draft}").stdout
    assert f"{draft} is sound" in report and "1-1: escape = none" in report


def test_reader_conf(machine):
    port = machine.write("port", "")
    port.chmod(0o666)
    sound = f'FRIENDLYNAME "Gate 1" # east\nDEVICENAME {port}:k663\nLIBPATH {LIBRARY}\n'
    machine.write("reader.conf.d/.hidden", "nonsense")
    machine.write("reader.conf.d/gate", sound + "CHANNELID 1\n")
    assert machine.findings() == []
    assert f"gate:3: ifd-coupler on {port}" in machine.doctor()

    for text, pattern in {
        sound.replace("\n", "\r\n"): "gate:2: pcscd cannot read this line.*Unix line ends",
        "\ufeff" + sound: "gate:1: .*byte-order mark",
        sound.replace('"Gate 1"', "Gate 1"): "gate:1: .*in quotes",
        sound.replace("k663", "k636"): '"k636" is not a serial model',
        sound.replace(":k663", "9"): "pcscd does not start while .*port9 is missing",
        sound.replace(":k663", "9:k663"): "port9 is not there",
        sound.replace(".so", ".s0"): "the library .* is not there",
        sound.replace("LIBPATH", "#"): "an entry lacks",
        sound + sound: "gate:6: another entry has the port",
    }.items():
        machine.write("reader.conf.d/gate", text)
        machine.finds(pattern)

    port.chmod(0o660)
    machine.write("reader.conf.d/gate", sound)
    machine.finds("may not use .*port.*to pcscd's group with a udev rule")
