"""The benchmark. It prints the tables of docs/performance.md."""

import contextlib
import random
import signal
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench import BUILD, BUNDLE, Served, eventually, run_sim
from pcsc import PcscError
from rig import CLIENT, PEERS, compare, comparison_table, counting_simulator, new_folder
from rig import peer_name, row, simulator, summary, table, timed

USB_MODELS = ["csb6", "acr128u"]
WIRES = {"with wire time": "--wire-time", "without": ""}
# With every SAM socket filled, so that no probe of an empty one is counted.
SAMS = {"csb6": "-c sam=sam-t1 -c sam2=sam-t1 -c sam3=sam-t1", "acr128u": "-c sam=sam-t1"}
CARD = "-c iso14443-4a"
# The last needs its ATR mended.
TAPS = [("csb6", "iso14443-4a"), ("acr128u", "classic-1k"), ("acr128u", "iso14443-4a")]


def reader(model):
    return f"-r {model} {SAMS.get(model, '')}"


def tap():
    comparison_table("Tap to first answer")
    for model, kind in TAPS:
        for wire, option in WIRES.items():

            def measure(driver):
                with simulator(f"{option} {reader(model)}", driver) as bench:
                    return timed(bench, "taps", 21, kind, bench.name())[1:]

            compare(f"{model}, {kind}, {wire}", model, measure)


def apdu():
    comparison_table("APDU round trip")
    cases = [(model, size, [None]) for model in USB_MODELS for size in (8, 255)]
    cases += [("springcore", 65535, [None]), ("acr1281u-c1", 65535, [None])]
    cases += [(model, 8, [None, 2]) for model in USB_MODELS]
    for model, size, slots in cases:
        for wire, option in WIRES.items():
            count = (2 if option else 20) if size > 255 else (100 if option else 600)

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
        return f"{(len(bench.messages()) - before) / 20:.1f}"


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
            f"{model}, {kind}, messages for a tap, an APDU and the removal",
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


def serial():
    def k663_bytes(*payloads):
        return sum(13 + payload for payload in payloads)

    def multi_iso_bytes(command, answer):
        """Two packets, and an ACK for each 16 bytes of the first."""
        return 8 + command + 7 * -(-(8 + command) // 16) + 7 + answer

    table("Serial", "Baud", "Measured: ms, median (99th percentile)", "Bytes alone: ms", "")
    # A tap is a notification or a poll, and then a power-up with its 6-byte ATR.
    cases = [
        ("k663", 38400, k663_bytes(260, 257), k663_bytes(1, 0, 6)),
        (
            "multi-iso",
            115200,
            multi_iso_bytes(260, 257),
            multi_iso_bytes(0, 1) + multi_iso_bytes(0, 6),
        ),
        ("multi-iso", 460800, multi_iso_bytes(260, 257), None),
    ]
    for model, baud, apdu_bytes, tap_bytes in cases:
        with simulator(f"--wire-time -r {model}", settings=f"speed = {baud}") as bench:
            if tap_bytes is not None:
                times = timed(bench, "taps", 101, "iso14443-4a", bench.name(), column=0)[1:]
                row(
                    f"{model}, tap to event",
                    baud,
                    summary(times),
                    f"{tap_bytes * 1e4 / baud:.2f}",
                    "",
                )
            bench("insert", "iso14443-4a")
            times = timed(bench, "apdus", 50, 255, bench.name())
        ideal = apdu_bytes * 1e4 / baud
        share = f"{ideal / statistics.median(times):.1%} of the line rate"
        row(f"{model}, 255 bytes each way", baud, summary(times), f"{ideal:.2f}", share)


def works(bench):
    with contextlib.suppress(PcscError), contextlib.closing(bench.connect()) as card:
        return card.send("80 EE 00 00")


def seconds_to_end_a_call(bench, event):
    card = bench.connect()
    bench("fault", "busy=60000")
    with ThreadPoolExecutor() as pool:
        call = pool.submit(card.send, "80 EE 00 00")
        time.sleep(0.1)
        start = time.monotonic()
        bench(event, "--no-wait")
        assert isinstance(call.exception(), PcscError)
        return time.monotonic() - start


def seconds_to_work_again(bench):
    start = time.monotonic()
    eventually(lambda: bench.names() and works(bench), seconds=30)
    return time.monotonic() - start


def recovery():
    table(
        "Recovery: s, worst of 5",
        "Removal ends a call",
        "Unplug does",
        "Works after replug",
        "After power cut",
    )
    for model in ["prox-n-roll", "k663", "multi-iso"]:
        times = []
        with simulator(f"-r {model} {CARD}") as bench:
            for _ in range(5):
                removal = seconds_to_end_a_call(bench, "remove")
                bench("insert")
                unplug = seconds_to_end_a_call(bench, "unplug")
                time.sleep(0.5 + random.random())
                bench("plug", "--no-wait")
                replug = seconds_to_work_again(bench)
                off_ms = random.randrange(500, 8000)
                bench("fault", f"power-cut={off_ms}")
                time.sleep(off_ms / 1000)
                times.append((removal, unplug, replug, seconds_to_work_again(bench)))
        row(model, *(f"{max(column):.2f}" for column in zip(*times)))


def scheduling(pid):
    """Nanoseconds on a core and times woken, over all threads."""
    fields = [task.read_text().split() for task in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(each[0]) for each in fields), sum(int(each[2]) for each in fields)


def idle():
    seconds = 20
    table(f"Idle for {seconds} s, with no card", "Messages", "Wake-ups of pcscd", "Share of a core")
    for model in [*USB_MODELS, "k663", "multi-iso"]:
        with simulator(reader(model), traced=True) as bench:
            bench("insert", "ultralight")
            bench("remove")
            time.sleep(6)  # pcscd's timer for an unused card
            before = len(bench.messages()), *scheduling(bench.pcscd_pid)
            time.sleep(seconds)
            after = len(bench.messages()), *scheduling(bench.pcscd_pid)
        messages, ns, wake_ups = (new - old for old, new in zip(before, after))
        row(model, messages, wake_ups, f"{ns / 1e9 / seconds:.2%}")


def heap_of_a_reader(model, driver):
    heaps = []
    for count in (1, 2):
        with counting_simulator(f"{reader(model)} " * count, driver) as (_, counts):
            heaps.append(counts()[2])
    return f"{(heaps[1] - heaps[0]) / 1024:.0f}"


def memory():
    table("KiB of pcscd's heap for one more reader", "ifd-coupler", "The peer")
    for model in [*USB_MODELS, "springcore", "k663", "multi-iso"]:
        row(
            model,
            heap_of_a_reader(model, BUNDLE),
            heap_of_a_reader(model, PEERS[model]) if model in PEERS else "",
        )

    table(
        "One-slot K663s, with no pcscd",
        "Bytes of heap a slot",
        "CPU µs to open one",
        "CPU µs an APDU",
    )
    with contextlib.ExitStack() as stack:
        ports = []
        for _ in range(160):
            served = Served(new_folder(), "k663", "--card=iso14443-4a", traced=False)
            stack.callback(served.stop)
            ports.append(served.port)
        for count in (1, 16, 160):
            command = [BUILD / "tests/benchmark/many-slots", *ports[:count]]
            output = subprocess.check_output(
                command, text=True, env={"IFD_COUPLER_CONF": "/dev/null"}
            )
            row(*output.split())


def start():
    comparison_table("Simulator's and pcscd's start to all slots listed")
    for model, slots in [("csb6", 5), ("acr128u", 3)]:

        def time_one(driver):
            began = time.monotonic()
            options = ["--wire-time", "--driver", driver, *reader(model).split()]
            listed = run_sim("run", *options, "--", CLIENT, "list", slots, check=True).stdout
            return int(listed) / 1000 - began * 1000

        compare(model, model, lambda driver: [time_one(driver) for _ in range(4)])


SECTIONS = {
    each.__name__: each for each in (tap, apdu, work, serial, recovery, idle, memory, start)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"There is no section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}.")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
