"""Starts simulators for the benchmark, and sums up what was timed on them."""

import contextlib
import os
import shlex
import statistics
import struct
import tempfile
from pathlib import Path

from bench import ACSCCID, BUILD, BUNDLE, LIBCCID, Bench, Served

CLIENT = BUILD / "tests/benchmark/client"
BARE_LINE = BUILD / "tests/benchmark/bare-line"
COUNTING_ALLOCATOR = BUILD / "tests/benchmark/.libs/libcounting.so"
PEERS = {
    "csb6": LIBCCID,
    "acr128u": ACSCCID,
    "acr122u:unbound": LIBCCID,
    "springcore": LIBCCID,
    "acr1281u-c1": ACSCCID,
}
USB_MODELS = ["csb6", "acr128u"]
# With every SAM socket filled, so that no probe of an empty one is counted.
SAMS = {"csb6": "-c sam=sam-t1 -c sam2=sam-t1 -c sam3=sam-t1", "acr128u": "-c sam=sam-t1"}
CARD = "-c iso14443-4a"
# The drivers take turns, so that a busy moment of the machine is shared between them.
TURNS = 11

scratch = tempfile.TemporaryDirectory(prefix="benchmark.", dir="/tmp")
socket_link = Path(scratch.name) / "pcscd"
os.environ["PCSCLITE_CSOCK_NAME"] = str(socket_link)


def reader(model):
    return f"-r {model} {SAMS.get(model, '')}"


def new_folder():
    return Path(tempfile.mkdtemp(dir=scratch.name))


@contextlib.contextmanager
def simulator(options, driver=BUNDLE, settings="", traced=False, asleep=False):
    """Unless pcscd is left asleep, the driver has reached its steady state."""
    folder = new_folder()
    (folder / "settings").write_text(settings)
    arguments = ["--driver", driver, "--settings", folder / "settings", *shlex.split(options)]
    bench = Bench(folder, socket_link, arguments, traced=traced, journalled=False, asleep=asleep)
    try:
        if not asleep:
            bench.await_steady_state()
        yield bench
    finally:
        bench.stop()


@contextlib.contextmanager
def served(model, options):
    """A serial reader with no pcscd. Gives its port."""
    server = Served(new_folder(), model, *shlex.split(options), traced=False)
    try:
        yield server.port
    finally:
        server.stop()


@contextlib.contextmanager
def counting_simulator(options, driver):
    """Also gives a function for the allocations by the driver and by libusb, and the heap in use."""
    counts = new_folder() / "counts"
    counts.write_bytes(bytes(24))
    os.environ.update(LD_PRELOAD=str(COUNTING_ALLOCATOR), ALLOCATION_COUNTS=str(counts))
    try:
        with simulator(options, driver) as bench:
            yield bench, lambda: struct.unpack("3q", counts.read_bytes())
    finally:
        del os.environ["LD_PRELOAD"]


def timed(bench, *arguments, column=-1):
    """In milliseconds."""
    output = bench.tool(CLIENT, *map(str, arguments))
    return [int(line.split()[column]) / 1000 for line in output.splitlines()]


def percentile_99(times):
    return statistics.quantiles(times, n=100, method="inclusive")[-1]


def summary(times):
    return f"{statistics.median(times):.2f} ({percentile_99(times):.2f})"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(*headings):
    print()
    row(*headings)
    print("|---" * len(headings) + "|")


def comparison_table(title):
    table(f"{title}: ms, median (99th percentile)", "Peer", "ifd-coupler", "The peer", "Ratio")


def peer_name(model):
    return "libccid" if PEERS[model] == LIBCCID else "acsccid"


def in_turns(measure, *cases, turns=TURNS):
    """`measure` takes a case, and gives times. Gives all the times of each case."""
    times = [[] for _ in cases]
    for _ in range(turns):
        for gathered, case in zip(times, cases):
            gathered += measure(case)
    return times


def compare(label, model, measure):
    """`measure` takes a driver, and gives times."""
    ours, theirs = in_turns(measure, BUNDLE, PEERS[model])
    ratio = statistics.median(ours) / statistics.median(theirs)
    row(label, peer_name(model), summary(ours), summary(theirs), f"{ratio:.2f}")
