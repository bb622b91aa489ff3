"""What a card waits for: probes of empty SAM sockets, pcscd's start, and a silent serial port."""

import contextlib
import os
import pty
from functools import partial
from statistics import median

from bench import BUNDLE, LIBCCID, SERIAL_LIBRARY
from rig import PEERS, compare, comparison_table, in_turns, new_folder, percentile_99, row
from rig import simulator, summary, table, timed

# About 16 s of taps, in which an empty socket's probe falls due four times.
VISITS = 160


def visits(driver):
    with simulator("--wire-time -r csb6", driver) as bench:
        return timed(bench, "visits", VISITS, "iso14443-4a", bench.name())


def beside_empty_sockets():
    title = "Tap and five APDUs, on a csb6 with every SAM socket empty: ms"
    table(title, "Taps", "Median", "99th percentile", "Slowest")
    for name, times in zip(["ifd-coupler", "libccid"], in_turns(visits, BUNDLE, LIBCCID, turns=3)):
        row(name, len(times), *(f"{figure(times):.2f}" for figure in (median, percentile_99, max)))


def first_answer(model, driver, options=""):
    with simulator(f"--wire-time {options} -r {model}", driver, asleep=True) as bench:
        bench("insert", "--no-wait", "iso14443-4a")  # no host takes the notification yet
        return timed(bench, "first-answer")


def on_demand():
    comparison_table("pcscd's start on demand to first answer, with the card already there")
    for model in ["csb6", "acr128u", "acr122u:unbound"]:
        compare(model.split(":")[0], model, partial(first_answer, model))


@contextlib.contextmanager
def silent_port(model):
    """Gives the simulator's option for a reader.conf that names the port."""
    far_end, port = pty.openpty()
    conf = new_folder() / "reader.conf"
    conf.write_text(
        f'FRIENDLYNAME "Silent"\nDEVICENAME {os.ttyname(port)}:{model}\nLIBPATH {SERIAL_LIBRARY}\n'
    )
    try:
        yield f"--reader-conf {conf}"
    finally:
        os.close(far_end)
        os.close(port)


def beside_a_silent_port():
    def measure(case):
        driver, model = case
        with silent_port(model) if model else contextlib.nullcontext("") as options:
            return first_answer("csb6", driver, options)

    models = ["auto", "k663", "multi-iso"]
    cases = [(BUNDLE, None), (PEERS["csb6"], None), *((BUNDLE, model) for model in models)]
    alone, peer, *beside = in_turns(measure, *cases)
    title = "The same on the csb6, beside a silent serial port: ms, median (99th percentile)"
    table(title, "ifd-coupler", "More than with no port", "libccid, with no port")
    for model, times in zip(models, beside):
        row(model, summary(times), f"{median(times) - median(alone):.2f}", summary(peer))


def waiting():
    beside_empty_sockets()
    on_demand()
    beside_a_silent_port()
