"""Control code 3601, which libccid has from 1.7.1 on."""

import pytest

from bench import LIBCCID, fails_with
from pcsc import control_code, text_hex

USB_PATH = control_code(3601)


def paths(bench):
    return sorted(bench.direct(0, name).control(USB_PATH) for name in bench.names())


def test_each_slot_tells_its_interfaces_name_in_sysfs(start):
    """The form is that of libccid's SCARDCONTROL.md. The ACR1252U has an interface for each slot."""
    expected = ["1-1:1.0"] * 3 + ["1-2:1.0", "1-2:1.1"]
    assert paths(start("-r acr128u -r acr1252u")) == [text_hex(f"{path}\0") for path in expected]


@pytest.mark.parametrize("model", ["k663", "e663", "multi-iso"])
def test_a_reader_that_is_not_on_usb_has_none(start, model):
    with fails_with("UNSUPPORTED_FEATURE"):
        start(f"-r {model}").direct().control(USB_PATH)


@pytest.mark.latest_pcsc
def test_the_paths_are_those_of_libccid(start):
    readers = "-r crazywriter -r acr1252u -r multi-iso-usb"
    assert paths(start(readers)) == paths(start(f"--driver {LIBCCID} {readers}"))
