"""How often card events that follow each other closely break a client's SCardGetStatusChange loop.

The race is that of pcsc-lite 2.5, so this needs scripts/with-latest-pcsc to show anything.
"""

import collections
import subprocess
import threading

from bench import BUNDLE, LIBCCID, in_background
from rig import CLIENT, in_turns, row, simulator, table

EVENTS = 100
TURNS = 4
GAPS_MS = [0, 1, 2, 5, 10, 20]


class Watcher:
    """A plain client on one slot, which is started anew after each failure."""

    def __init__(self, bench, *options):
        self.command = [CLIENT, "watch", bench.name(), *options]
        self.environment = bench.environment
        self.cards = set()
        self.failures = []
        self.lock = threading.Lock()
        self.process = self.spawn()
        self.done = in_background(self.keep_running)

    def spawn(self):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(self.command, env=self.environment, text=True, **pipes)

    def keep_running(self):
        process = self.process
        while process is not None:
            cards, complaint = process.communicate()
            self.cards.update(cards.split())
            with self.lock:
                if self.process is not None:
                    self.failures.append(complaint.strip() or "It hung.")
                    self.process = self.spawn()
                process = self.process

    def stop(self):
        with self.lock:
            self.process.terminate()
            self.process = None
        self.done.result()


def watch(driver, options, gap=(), use=(), faults=()):
    """Gives a list of one pair: the cards that the client saw, and its failures."""
    with simulator(options, driver) as bench:
        for fault in faults:
            bench("fault", *fault.split())
        watcher = Watcher(bench, *use)
        try:
            bench.tool(CLIENT, "events", str(EVENTS), *gap)
        finally:
            watcher.stop()
    return [(len(watcher.cards), watcher.failures)]


def compare(label, failures_seen, options, drivers=(BUNDLE, LIBCCID), **how):
    cells = []
    for runs in in_turns(lambda driver: watch(driver, options, **how), *drivers, turns=TURNS):
        failures = [failure for _, each in runs for failure in each]
        failures_seen.update(failures)
        cells.append(f"{len(failures)} ({sum(cards for cards, _ in runs)})")
    row(label, *cells, *[""] * (2 - len(cells)))


def race():
    seen = collections.Counter()
    one, two = "-r prox-n-roll", "-r prox-n-roll -r prox-n-roll"
    title = "Failed waits (cards seen) in {} {}"
    table(title.format(EVENTS * TURNS, "swaps with no gap"), "ifd-coupler", "libccid")
    compare("prox-n-roll", seen, one)
    compare("e663", seen, "-r e663", drivers=[BUNDLE])
    for ms in GAPS_MS[1:]:
        slow = [f"delay={ms} --on power-on --times always"]
        compare(f"e663, with {ms} ms for a power-up", seen, "-r e663", [BUNDLE], faults=slow)

    table(title.format(EVENTS * TURNS, "pairs of events on two readers"), "ifd-coupler", "libccid")
    for ms in GAPS_MS:
        compare(f"{ms} ms apart", seen, two, gap=[str(ms * 1000)])
    compare("0 ms apart, on USB and on the network", seen, f"{one} -r e663", [BUNDLE], gap=["0"])
    compare("20 ms apart, and the client uses each card", seen, two, gap=["20000"], use=["use"])

    table("Failure", "Times")
    for failure, times in seen.most_common():
        row(failure, times)
