"""Other people's programs, which judge ours. A test is left out if its judge is not here."""

import importlib.util
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("BUILD_DIR", ROOT / "build")).resolve()
DRIVERS = subprocess.check_output(
    ["pkg-config", "--variable=usbdropdir", "libpcsclite"], text=True
).strip()
LIBCCID = os.environ.get("LIBCCID_BUNDLE", f"{DRIVERS}/ifd-ccid.bundle")
ACSCCID = BUILD / "peers/usr/lib/pcsc/drivers/ifd-acsccid.bundle"
LIBNFC = BUILD / "peers/libnfc"
ATR_LIST = Path("/usr/share/pcsc/smartcard_list.txt")

FETCHED = "scripts/test fetches it on Debian, when it is online"
# By the path of each, or the name of its program: what it is called, and how to get it.
JUDGES = {
    LIBCCID: "libccid: install it",
    str(ACSCCID): f"acsccid: {FETCHED}",
    str(LIBNFC): f"libnfc and libfreefare: {FETCHED}",
    str(BUILD / "peers/libserialport-0.1.1/libserialport.so.0"): f"libserialport 0.1.1: {FETCHED}",
    str(BUILD / "peers/libserialport-0.1.2/libserialport.so.0"): f"libserialport 0.1.2: {FETCHED}",
    str(ATR_LIST): "pcsc-tools: install it",
    "pcsc_scan": "pcsc-tools: install it",
    "scriptor": "pcsc-tools: install it",
    "opensc-tool": "OpenSC: install it",
    "jq": "jq: install it",
    "duk": "Duktape: install it",
    "/usr/lib/python3/site-packages/virtualsmartcard": "vicc: install Debian's vsmartcard-vpicc",
    "PyQt6.QtNfc": "Qt NFC: install PyQt6 with its module QtNfc",
}


def is_here(judge):
    if judge == str(LIBNFC):
        return (LIBNFC / "built").exists()
    if judge == "PyQt6.QtNfc":
        return importlib.util.find_spec("PyQt6") and importlib.util.find_spec(judge)
    return os.path.exists(judge) if judge.startswith("/") else shutil.which(judge)


def need(*words):
    """Leaves the test out if a judge is missing that these words, such as a command's, name."""
    __tracebackhide__ = True
    text = " ".join(map(str, words))
    for judge, advice in JUDGES.items():
        if re.search(rf"(?<![\w/-]){re.escape(judge)}(?![\w-])", text) and not is_here(judge):
            pytest.skip(advice)
