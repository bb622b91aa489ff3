"""Network couplers through the driver's own interface, beside a bare socket loop."""

import contextlib
import statistics
import subprocess

from bench import BUILD, Served
from rig import in_turns, new_folder, percentile_99, row, table

PROGRAM = BUILD / "tests/benchmark/network"
FLEET = 200
IDLE_SECONDS = 35


@contextlib.contextmanager
def couplers(count, model, *options):
    with contextlib.ExitStack() as stack:
        fleet = []
        for _ in range(count):
            fleet.append(Served(new_folder(), model, *options, traced=False))
            stack.callback(fleet[-1].stop)
        yield fleet


def numbers(*arguments):
    command = [PROGRAM, *map(str, arguments)]
    output = subprocess.check_output(command, text=True, env={"IFD_COUPLER_CONF": "/dev/null"})
    return [int(word) for word in output.split()]


def summary(times):
    return f"{statistics.median(times):.0f} ({percentile_99(times):.0f})"


def apdus():
    table("An echo on TCP: µs, median (99th percentile)", "ifd-coupler", "The bare loop", "Ratio")
    for model, size in [("e663", 1), ("e663", 255), ("springpark", 1500), ("springpark", 65535)]:
        with couplers(1, model, "--card=iso14443-4a") as [coupler]:
            ours, bare = in_turns(
                lambda how: numbers(how, 500, size, coupler.tcp_port), "apdus", "bare"
            )
        ratio = statistics.median(ours) / statistics.median(bare)
        row(f"{model}, {size} B", summary(ours), summary(bare), f"{ratio:.2f}")


def taps(fleet):
    def measure(count):
        places = [(each.tcp_port, each.environment["COUPLER_SIM_SOCKET"]) for each in fleet[:count]]
        return numbers("taps", 150, *sum(places, ()))

    table("Tap to UID, 20 a second: µs, median (99th percentile)", "One", FLEET, "Ratio of p99")
    one, all = in_turns(measure, 1, FLEET, turns=4)
    row("e663", summary(one), summary(all), f"{percentile_99(all) / percentile_99(one):.2f}")


def idle(fleet):
    heap, resident = numbers("idle", IDLE_SECONDS, *[each.tcp_port for each in fleet])
    keep_alives = max(each.signs()["keep_alives"] for each in fleet)
    row(fleet[0].signs()["model"], keep_alives, f"{heap / 1024:.1f}", f"{resident / 1024:.1f}")


def network():
    apdus()
    table(f"One of many, idle for {IDLE_SECONDS} s", "Keep-alives", "KiB of heap", "KiB resident")
    with couplers(40, "springpark") as fleet:
        idle(fleet)
    with couplers(FLEET, "e663") as fleet:
        idle(fleet)
        taps(fleet)
