"""What the build makes, and what `make install` does with it."""

import plistlib
import re
import subprocess

import pytest

from bench import BUILD, BUNDLE, ROOT

LIBRARY = BUNDLE / "Contents/Linux/libifdcoupler.so"
SETTINGS = "etc/ifd-coupler.conf"
SERIAL_READERS = "etc/reader.conf.d/ifd-coupler"
ENTRY = "FRIENDLYNAME Gate\nDEVICENAME /dev/ttyS0:k663\nLIBPATH /drivers/serial/libifdcoupler.so\n"


def output_of(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def symbols(option):
    return output_of("nm", "--dynamic", "--just-symbols", option, LIBRARY).split()


def test_the_library_exports_the_interface_and_no_more():
    header = output_of(
        *["cc", "-E", *output_of("pkg-config", "--cflags", "libpcsclite").split(), "-"],
        input="#include <ifdhandler.h>",
    )
    assert sorted(symbols("--defined-only")) == sorted(re.findall(r"\b(IFDH\w+) *\(", header))


def test_the_library_needs_three_others_and_libc():
    needed = re.findall(r"NEEDED.*\[(.*)\.so", output_of("readelf", "--dynamic", LIBRARY))
    libc = {"libc", "libpthread"}
    beyond_libc = {name for name in needed if name not in libc and not name.startswith("ld")}
    assert beyond_libc == {"libusb-1.0", "libserialport"}


def test_the_library_is_hardened():
    elf = output_of("readelf", "--wide", "--dynamic", "--program-headers", LIBRARY)
    assert re.search(r"GNU_STACK.* RW +0", elf)
    assert [word for word in ("GNU_RELRO", "BIND_NOW") if word not in elf] == []
    assert [word for word in ("TEXTREL", "RPATH", "RUNPATH") if word in elf] == []
    imported = {name.split("@")[0] for name in symbols("--undefined-only")}
    assert {"__stack_chk_fail", "__snprintf_chk"} <= imported


@pytest.mark.parametrize(
    "kind, name",
    [
        ("plist", "Info.plist.in"),
        ("libccid-plist", "Info-libccid.plist.in"),
        ("udev", "udev/93-ifd-coupler.rules"),
        ("page", "docs/readers.md"),
    ],
)
def test_what_is_made_from_the_model_table_is_current(kind, name):
    committed = (ROOT / name).read_text()
    made = output_of(BUILD / "describe-models", kind, input=committed)
    assert made == committed, "run `make update-generated`"


def test_the_bundle_names_its_library_and_each_reader_once():
    plist = plistlib.loads((BUNDLE / "Contents/Info.plist").read_bytes())
    assert plist["CFBundleExecutable"] == LIBRARY.name
    ids = list(zip(plist["ifdVendorID"], plist["ifdProductID"], strict=True))
    assert len(set(ids)) == len(ids) == len(plist["ifdFriendlyName"])


class Machine:
    """A DESTDIR."""

    def __init__(self, root):
        self.root = root

    def make(self, target):
        folders = [f"DESTDIR={self.root}", "sysconfdir=/etc", "serialconfdir=/etc/reader.conf.d"]
        return output_of("make", "-sC", BUILD, target, *folders)

    def files(self):
        return sorted(
            str(path.relative_to(self.root)) for path in self.root.rglob("*") if not path.is_dir()
        )

    def __truediv__(self, name):
        return self.root / name


@pytest.fixture
def machine(tmp_path):
    installed = Machine(tmp_path)
    installed.make("install")
    return installed


def test_uninstall_leaves_nothing(machine):
    assert {SETTINGS, SERIAL_READERS} < set(machine.files())
    assert list(machine.root.rglob("doc/ifd-coupler/docs/settings.md")) != []
    serial_library = re.search(r"LIBPATH +/(.*)", (machine / SERIAL_READERS).read_text())[1]
    assert (machine / serial_library).read_bytes() == LIBRARY.read_bytes()
    machine.make("uninstall")
    assert machine.files() == []
    assert list(machine.root.rglob("*coupler*")) == []


def test_an_upgrade_renews_only_the_settings_that_were_not_edited(machine):
    for older in machine.root.rglob("ifd-coupler.conf"):
        older.write_text("# An older release's.\n")
    (machine / SERIAL_READERS).write_text(ENTRY)
    assert f"Keeping your {machine / SERIAL_READERS}" in machine.make("install")
    assert (machine / SERIAL_READERS).read_text() == ENTRY
    assert (machine / SETTINGS).read_text() == (ROOT / SETTINGS).read_text()


def test_edits_outlast_uninstall_where_pcscd_does_not_trip_over_them(machine):
    edits = {SETTINGS: "[default]\nbeep = off\n", SERIAL_READERS: ENTRY}
    for name, text in edits.items():
        (machine / name).write_text(text)
    machine.make("uninstall")
    assert machine.files() == [SETTINGS, "etc/reader.conf.d/.ifd-coupler.removed"]
    machine.make("install")
    assert {name: (machine / name).read_text() for name in edits} == edits
