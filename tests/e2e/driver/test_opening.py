"""A USB reader's first open, and an unplug that only the driver can notice."""

import os
import time
from pathlib import Path

import pytest

from bench import BUNDLE, LIBCCID, SERIAL_LIBRARY, eventually

MODEL, SLOT_NAME = 0x0007A100, 0x0007A103


@pytest.mark.parametrize("model, transfers", [("csb6", 12), ("acr122u", 4), ("acr1252u", 7)])
def test_one_stall_anywhere_in_the_first_open_loses_no_reader(start, model, transfers):
    for passing in range(transfers):
        options = f"--driver {BUNDLE} --driver {LIBCCID} -r {model} -c classic-1k:11223344"
        bench = start(options, asleep=True)
        bench("fault", "stall", "--after", passing)
        bench.wake()
        eventually(lambda: bench.waiting_faults() == [])
        eventually(lambda: bench.present() is True)
        assert bench.connect().attribute(MODEL) == f"{model}\0".encode()
        assert len(bench.names()) == len(bench.signs()["slots"])


def test_a_reader_that_goes_to_libccid_does_not_do_so_in_silence(start):
    bench = start("-r acr122u:bound")
    assert bench.names() == [] and len(bench.logged("offers it to libccid")) == 1


def cpu_ticks(pid):
    return sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))


def test_an_interface_with_no_interrupt_endpoint_notices_an_unplug(start):
    """pcscd never takes back a reader that reader.conf names."""
    device = "usb:072F/2303:libudev:1:/dev/bus/usb/001/002"
    entry = f'FRIENDLYNAME "SAM"\nDEVICENAME {device}\nLIBPATH {SERIAL_LIBRARY}\n'
    bench = start("-r acr1552u -c sam=sam", reader_conf=entry)
    assert bench.context.state("SAM 00 00")[0]
    bench.await_steady_state()
    bench("unplug")
    eventually(lambda: not bench.context.state("SAM 00 00")[0])
    before = cpu_ticks(bench.pcscd_pid)
    time.sleep(1)
    assert cpu_ticks(bench.pcscd_pid) - before < os.sysconf("SC_CLK_TCK") / 10
