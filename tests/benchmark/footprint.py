"""What the driver costs at rest: wake-ups, traffic and memory."""

import contextlib
import subprocess
import time
from pathlib import Path

from bench import BUILD, BUNDLE
from rig import BARE_LINE, CARD, PEERS, USB_MODELS, counting_simulator, reader, row, served
from rig import simulator, table

IDLE_SECONDS = 20


def scheduling(pid):
    """Nanoseconds on a core and times woken, over all threads."""
    fields = [task.read_text().split() for task in Path(f"/proc/{pid}/task").glob("*/schedstat")]
    return sum(int(each[0]) for each in fields), sum(int(each[2]) for each in fields)


def activity(pid):
    before = scheduling(pid)
    time.sleep(IDLE_SECONDS)
    ns, wake_ups = (new - old for old, new in zip(before, scheduling(pid)))
    return wake_ups, f"{ns / 1e9 / IDLE_SECONDS:.2%}"


def idle():
    table(f"Idle for {IDLE_SECONDS} s, with no card", "Messages", "Wake-ups", "Share of a core")
    for model in [*USB_MODELS, "k663", "multi-iso"]:
        with simulator(f"--wire-time {reader(model)}", traced=True) as bench:
            bench("insert", "ultralight")
            bench("remove")
            time.sleep(6)  # pcscd's timer for an unused card
            before = len(bench.messages())
            cost = activity(bench.pcscd_pid)
            row(f"pcscd, {model}", len(bench.messages()) - before, *cost)
    with served("multi-iso", "--wire-time") as port:
        polls = 20 * (IDLE_SECONDS + 2)
        with subprocess.Popen([BARE_LINE, port, "115200", "idle", str(polls)]) as loop:
            time.sleep(1)
            row("the bare loop, multi-iso", "", *activity(loop.pid))
        assert loop.returncode == 0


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
        ports = [stack.enter_context(served("k663", CARD)) for _ in range(160)]
        for count in (1, 16, 160):
            command = [BUILD / "tests/benchmark/many-slots", *ports[:count]]
            output = subprocess.check_output(
                command, text=True, env={"IFD_COUPLER_CONF": "/dev/null"}
            )
            row(*output.split())
