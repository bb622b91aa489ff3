"""Installing never renames a reader. The names to keep come from libccid and acsccid themselves."""

import json
import os
import plistlib
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from smartcard import scard

from bench import ACSCCID, BUILD, BUNDLE, LIBCCID, ROOT, obey_permissions
from couplerctl import Couplerctl
from judges import need

PEERS = {"libccid": LIBCCID, "acsccid": ACSCCID}
RENAMED = ["acr122u", "acr1281u-c1", "acr1251", "acr1252u", "acr1252-imp", "acr1252-cl"]
FIRST_RELEASE = ROOT / "tests/data/first-release/Info.plist"
ACR122U = (0x072F, 0x2200)


def names_in(plist_path):
    """By USB ID. pcscd's parser takes a bare &, and the peers have some."""
    plist = plistlib.loads(re.sub(rb"&(?!\w+;)", b"&amp;", Path(plist_path).read_bytes()))
    rows = zip(plist["ifdVendorID"], plist["ifdProductID"], plist["ifdFriendlyName"], strict=True)
    return {(int(vendor, 16), int(product, 16)): name for vendor, product, name in rows}


def names_of(bundle):
    need(bundle)
    return names_in(f"{bundle}/Contents/Info.plist")


class Machine:
    """A DESTDIR."""

    def __init__(self, root):
        self.root = root
        self.drivers = root / "drivers"
        self.bundle = self.drivers / BUNDLE.name

    def install(self, *variables):
        folders = [f"DESTDIR={self.root}", "usbdropdir=/drivers", "bindir=/bin"]
        subprocess.run(["make", "-sC", BUILD, "install", *folders, *variables], check=True)

    def add(self, peer):
        need(PEERS[peer])
        shutil.copytree(PEERS[peer], self.drivers / Path(PEERS[peer]).name)

    def switch(self, *arguments, **options):
        command = [self.root / "bin/ifd-coupler-names", "--drivers", self.drivers, *arguments]
        return subprocess.run(command, capture_output=True, text=True, **options)

    def assert_names_are(self, peer):
        ours, theirs = names_of(self.bundle), names_of(PEERS[peer])
        shared = ours.keys() & theirs.keys()
        assert ACR122U in shared
        assert {key: ours[key] for key in shared} == {key: theirs[key] for key in shared}
        assert self.switch().stdout == f"{peer}\n"


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.fixture
def installed(machine):
    machine.install()
    return machine


@pytest.mark.parametrize(
    "present, expected",
    [([], "libccid"), (["libccid"], "libccid"), (["libccid", "acsccid"], "acsccid")],
)
def test_a_first_install_takes_the_names_of_the_driver_before(machine, present, expected):
    for peer in present:
        machine.add(peer)
    machine.install()
    machine.assert_names_are(expected)


def test_an_upgrade_keeps_libccids_names_though_acsccid_has_come(installed):
    installed.add("acsccid")
    installed.install()
    installed.assert_names_are("libccid")


def test_an_upgrade_from_the_first_release_keeps_its_names(machine):
    machine.add("libccid")
    (machine.bundle / "Contents").mkdir(parents=True)
    shutil.copy(FIRST_RELEASE, machine.bundle / "Contents")
    machine.install()
    assert names_of(machine.bundle).items() >= names_in(FIRST_RELEASE).items()
    machine.assert_names_are("acsccid")


def test_an_upgrade_keeps_the_switch_and_renews_the_rest(installed):
    assert installed.switch("acsccid").returncode == 0
    plist = installed.bundle / "Contents/Info.plist"
    current = plist.read_text()
    plist.write_text(current.replace("0x2200", "0x0000"))
    installed.install()
    assert plist.read_text() == current
    installed.assert_names_are("acsccid")


def test_the_switch_overrules_what_is_installed(machine):
    machine.add("acsccid")
    for peer in ("libccid", "acsccid"):
        machine.install(f"READER_NAMES={peer}")
        machine.assert_names_are(peer)


def test_pcscd_can_read_what_a_secretive_root_has_switched(installed):
    assert installed.switch("acsccid", umask=0o077).returncode == 0
    assert (installed.bundle / "Contents/Info.plist").stat().st_mode & 0o777 == 0o644


def test_the_switch_says_why_it_changes_nothing(installed):
    def refusal(*arguments, **options):
        result = installed.switch(*arguments, **options)
        return result.returncode, result.stderr.splitlines()[0].split(": ")[-1]

    assert refusal("ccid") == (2, '"ccid" is neither libccid nor acsccid')
    assert refusal("acsccid", "libccid") == (2, "too many arguments")
    contents = installed.bundle / "Contents"
    contents.chmod(0o555)
    assert refusal("acsccid", preexec_fn=obey_permissions) == (1, "run this as root")
    contents.chmod(0o755)
    (contents / "Resources/acsccid.plist").unlink()
    assert refusal("acsccid") == (1, "install ifd-coupler again")
    installed.assert_names_are("libccid")
    (contents / "Info.plist").unlink()
    assert refusal() == (1, "is ifd-coupler installed?")


@pytest.fixture
def bundle_with(tmp_path):
    """The build tree's bundle, switched to a peer's names."""

    def switch(peer):
        bundle = shutil.copytree(BUNDLE, tmp_path / "drivers" / BUNDLE.name)
        subprocess.run([BUILD / "ifd-coupler-names", "--drivers", bundle.parent, peer], check=True)
        return bundle

    return switch


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("model", RENAMED)
def test_pcscd_gives_the_full_names_that_it_gives_under_the_peer(start, bundle_with, model, peer):
    option = ":unbound" if model == "acr122u" else ""  # neither peer detaches pn533_usb

    def names(bundle):
        return sorted(start(f"--driver {bundle} -r {model}{option}").context.names())

    assert names(bundle_with(peer)) == names(PEERS[peer]) != []


@pytest.mark.parametrize("model", RENAMED)
def test_couplerctl_knows_a_busy_slots_model_by_libccids_name(start, bundle_with, model):
    bench = start(f"--driver {bundle_with('libccid')} -r {model} -c classic-1k")
    [name] = [name for name in bench.names() if bench.context.state(name)[0]]
    mode, protocol = scard.SCARD_SHARE_EXCLUSIVE, scard.SCARD_PROTOCOL_T1
    assert scard.SCardConnect(bench.context.handle, name, mode, protocol)[0] == 0
    slots = json.loads(Couplerctl(bench)("list --json"))
    assert [slot["model"] for slot in slots if slot["state"] == "exclusive"] == [model]


@pytest.mark.parametrize("peer", PEERS)
def test_doctor_says_whose_names_are_installed(start, bundle_with, peer):
    drivers = bundle_with(peer).parent
    result = Couplerctl(start("-r k663")).run(f"doctor --drivers {drivers} --settings {os.devnull}")
    assert f"ACS readers have {peer}'s names" in result.stdout


def test_the_manual_lists_each_name_that_differs():
    ours, libccid, acsccid = names_of(BUNDLE), names_of(LIBCCID), names_of(ACSCCID)
    pairs = {(libccid[key], acsccid[key]) for key in ours.keys() & libccid.keys() & acsccid.keys()}
    manual = (ROOT / "docs/installing.md").read_text()
    rows = re.findall(r"^\| `(\S+)` \| (ACS .*) \| (ACS .*) \|$", manual, re.M)
    assert [row[0] for row in rows] == RENAMED
    assert {row[1:] for row in rows} == {pair for pair in pairs if pair[0] != pair[1]}
