"""libccid and acsccid, set up to drive each simulated USB model with escapes allowed."""

import plistlib
import re
import shutil
from pathlib import Path

from bench import ACSCCID, LIBCCID
from judges import need

# Debian's drivers are older than some of the readers, and know them by no special code.
UNLISTED = {
    "m519": ("0x1C34", "0x6212"),
    "acr1552u": ("0x072F", "0x2303"),
    "acr1552-cl": ("0x072F", "0x2308"),
}
CONTACT_SLOT_FIRST = ["acr128u", "acr1281u-c1", "acr1251-dual"]


def without_options(model):
    return model.split(":")[0]


def contactless(model):
    return 1 if without_options(model) in CONTACT_SLOT_FIRST else 0


def peer_bundle(model, folder, peer=None):
    """A copy, which the simulator also shows to the driver at its installed path."""
    source = Path(peer or (ACSCCID if model.startswith("acr") else LIBCCID))
    need(source)
    copy = Path(shutil.copytree(source, folder / source.name))
    path = copy / "Contents/Info.plist"
    text = re.sub(r"(ifdDriverOptions</key>\s*<string>)\w+", r"\g<1>0x0001", path.read_text())
    if ids := UNLISTED.get(without_options(model)):
        for key, value in zip(("ifdVendorID", "ifdProductID", "ifdFriendlyName"), (*ids, "New")):
            end = text.index("</array>", text.index(f"<key>{key}</key>"))
            text = f"{text[:end]}<string>{value}</string>\n{text[end:]}"
    assert plistlib.loads(text.encode())["ifdDriverOptions"] == "0x0001"
    path.write_text(text)
    return copy


def peer_options(model, folder, peer=None):
    unbound = ":unbound" if model.startswith("acr122u") else ""  # neither detaches pn533_usb
    return f"--driver {peer_bundle(model, folder, peer)} -r {model}{unbound}"
