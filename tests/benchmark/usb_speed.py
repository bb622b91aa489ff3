"""Times and work on USB, beside libccid and acsccid."""

import signal
import statistics
import subprocess
import time

from bench import BUNDLE, run_sim
from messages import TO_READER, XFR_BLOCK
from rig import CARD, CLIENT, PEERS, USB_MODELS, compare, comparison_table, counting_simulator
from rig import new_folder, peer_name, reader, row, simulator, table, timed

WIRES = {"with wire time": "--wire-time", "without": ""}
# The last needs its ATR mended.
TAPS = [("csb6", "iso14443-4a"), ("acr128u", "classic-1k"), ("acr128u", "iso14443-4a")]


def tap():
    comparison_table("Tap to first answer")
    for model, kind in TAPS:
        for wire, option in WIRES.items():

            def measure(driver):
                with simulator(f"{option} {reader(model)}", driver) as bench:
                    return timed(bench, "taps", 11, kind, bench.name())[1:]

            compare(f"{model}, {kind}, {wire}", model, measure)


def apdu():
    comparison_table("APDU round trip")
    cases = [(model, size, [None]) for model in USB_MODELS for size in (8, 255)]
    cases += [("springcore", 65535, [None]), ("acr1281u-c1", 65535, [None])]
    cases += [(model, 8, [None, 2]) for model in USB_MODELS]
    for model, size, slots in cases:
        for wire, option in WIRES.items():
            count = 1 if model == "acr1281u-c1" else 100 if option else 300

            def measure(driver):
                with simulator(f"{option} {reader(model)} {CARD}", driver) as bench:
                    return timed(bench, "apdus", count, size, *map(bench.name, slots))

            what = f"{size} bytes" if len(slots) == 1 else "card and SAM in turn"
            compare(f"{model}, {what}, {wire}", model, measure)


def messages_per_tap(model, kind, driver):
    with simulator(reader(model), driver, traced=True) as bench:
        timed(bench, "taps", 1, kind, bench.name())
        before = len(bench.messages())
        timed(bench, "taps", 20, kind, bench.name())
        total = (len(bench.messages()) - before) / 20
        lines = bench.wire()
    # From the notification of the card to the last APDU before the next notification.
    spans = "".join(
        ("A" if message.type == XFR_BLOCK else "m") if way == TO_READER else way
        for _, way, message in lines
    )
    spans = [span.replace("<", "") for span in spans.split("!") if "A" in span]
    return f"{statistics.median(span.rindex('A') + 1 for span in spans):.0f} of {total:.0f}"


def system_calls_per_apdu(model, driver):
    output = new_folder() / "calls"
    with simulator(f"{reader(model)} {CARD}", driver) as bench:
        command = ["strace", "-f", "-c", "-U", "calls", "-o", output, "-p", str(bench.pcscd_pid)]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as strace:
            strace.stderr.readline()
            timed(bench, "apdus", 1000, 8, bench.name())
            strace.send_signal(signal.SIGINT)
            strace.communicate()
    return round(int(output.read_text().splitlines()[-1].split()[0]) / 1000)


def allocations_per_apdu(model, driver):
    with counting_simulator(f"{reader(model)} {CARD}", driver) as (bench, counts):
        before = counts()
        timed(bench, "apdus", 1000, 8, bench.name())
        return " + ".join(f"{(new - old) / 1000:.0f}" for old, new in zip(before[:2], counts()))


def work():
    table("Work", "Peer", "ifd-coupler", "The peer")
    for model, kind in TAPS:
        counts = [messages_per_tap(model, kind, driver) for driver in (BUNDLE, PEERS[model])]
        row(
            f"{model}, {kind}, messages up to the answer, of all for a tap",
            peer_name(model),
            *counts,
        )
    counters = {
        "system calls in pcscd for an APDU": system_calls_per_apdu,
        "allocations for an APDU, driver + libusb": allocations_per_apdu,
    }
    for label, count in counters.items():
        for model in USB_MODELS:
            row(
                f"{model}, {label}",
                peer_name(model),
                *(count(model, d) for d in (BUNDLE, PEERS[model])),
            )


def start():
    comparison_table("Simulator's and pcscd's start to all slots listed")
    for model, slots in [("csb6", 5), ("acr128u", 3)]:

        def time_one(driver):
            began = time.monotonic()
            options = ["--wire-time", "--driver", driver, *reader(model).split()]
            listed = run_sim("run", *options, "--", CLIENT, "list", slots, check=True).stdout
            return int(listed) / 1000 - began * 1000

        compare(model, model, lambda driver: [time_one(driver) for _ in range(4)])
