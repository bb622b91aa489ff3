"""Several applications, slots and faults at once, checked against the cards' own record.

SOAK_OPERATIONS and SOAK_SEED set the length and the seed. With -s it prints what it measured.
"""

import collections
import contextlib
import multiprocessing
import os
import random
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import soak_application
from bench import NETWORK_MODELS, eventually
from pcsc import Connection, PcscError
from soak_application import FAILURES_PER_CONNECTION, Progress

OPERATIONS = int(os.environ.get("SOAK_OPERATIONS", 20000))
SEED = int(os.environ.get("SOAK_SEED", 1))
ROUNDS = 5
# Each reader's model, and the slots that are in use on it.
READERS = [
    ("crazywriter", [0, 1]),
    ("acr128u", [1, 2]),
    ("k663", [0]),
    ("multi-iso", [0]),
    ("e663", [0]),
    ("springcore", [0, 1]),  # its two slots work at once
    ("acr122u", [0]),
]
APPLICATIONS_PER_SLOT = 2
# malloc's arenas and the stacks that glibc keeps settle slowly. A leak of the smallest block, 32
# bytes, for each command is twice this at the usual length.
MEMORY_SLACK_KIB = 250
# A forked process would share this one's connections to pcscd.
PROCESSES = multiprocessing.get_context("spawn")
WIRE_FAULTS = [
    "ignore",
    "drop",
    "delay=1200",
    "duplicate",
    "truncate",
    "corrupt",
    "pad=9",
    "noise=9",
]
LATEST_FAULT_SECONDS = 1.5  # more than the delay
# TCP has its own checksum, so the frames have none, and no host could tell changed bytes.
NETWORK_FAULTS = ["ignore", "drop", "delay=1200", "duplicate", "hang-up", "split=3", "join"]


class Soak:
    def __init__(self, bench):
        self.bench = bench
        self.reader_of = {
            bench.name(slot, reader): reader
            for reader, (_, slots) in enumerate(READERS)
            for slot in slots
        }
        self.progress = Progress(PROCESSES)
        self.answers = {}  # from a command's tag to the UID of the card that answered it
        # These three count by reader.
        self.faults = collections.Counter()
        self.resets = collections.Counter()
        self.failures = collections.defaultdict(collections.Counter)

    def mischief(self, chance):
        reader = chance.randrange(len(READERS))
        kind = chance.choices(["wire", "card", "swap", "reader"], [8, 3, 8, 1])[0]
        if kind == "wire":
            faults = NETWORK_FAULTS if READERS[reader][0] in NETWORK_MODELS else WIRE_FAULTS
            command = ["fault", chance.choice(faults), "--on", chance.choice(["apdu", "any"])]
            command += ["--seed", chance.randrange(2**31)]
        elif kind == "card":
            command = ["fault", chance.choice(["swap", "busy=300"])]
        elif kind == "swap":
            command = ["insert", "--no-wait", "iso14443-4a"]
        else:
            command = ["fault", "reset"]
        self.faults[reader] += 1
        self.bench(*command, "-r", reader)

    def run_round(self, number):
        self.progress.goal.value = OPERATIONS * number // ROUNDS
        chance = random.Random(f"{SEED} {number}")
        names = list(self.reader_of) * APPLICATIONS_PER_SLOT
        all_started = PROCESSES.Barrier(len(names) + 1)
        with ProcessPoolExecutor(
            len(names), PROCESSES, soak_application.join, (self.progress, all_started)
        ) as pool:
            runs = [pool.submit(soak_application.run, name, chance.random()) for name in names]
            try:
                all_started.wait(timeout=120)
                while self.progress.goes_on() and not any(run.done() for run in runs):
                    self.mischief(chance)
                    time.sleep(chance.random() / 4)
            finally:
                self.progress.goal.value = 0
        for name, run in zip(names, runs):
            answers, failures, resets = run.result()
            self.answers |= answers
            self.failures[self.reader_of[name]] += failures
            self.resets[self.reader_of[name]] += resets

    def check_failures(self, reader):
        """A fault costs each application on its reader a connection at most, and so does a reset
        each other application on its slot."""
        model, slots = READERS[reader]
        failures, faults, resets = self.failures[reader], self.faults[reader], self.resets[reader]
        print(f"{model}: {faults} faults, {resets} resets, failures: {dict(failures)}")
        by_resets = failures["SCARD_W_RESET_CARD"]
        assert by_resets <= resets * (APPLICATIONS_PER_SLOT - 1) * FAILURES_PER_CONNECTION
        applications = len(slots) * APPLICATIONS_PER_SLOT
        assert failures.total() - by_resets <= faults * applications * FAILURES_PER_CONNECTION

    def warm_up(self):
        """The first time that a reader is opened again, its thread takes some 45 KiB for good."""
        for reader in range(len(READERS)):
            self.bench("fault", "reset", "-r", reader)
        self.recover()

    def recover(self):
        """Every slot has to work again, with no more help than a card presented anew."""
        for reader in range(len(READERS)):
            self.bench.withdraw_faults(reader)  # the last were armed as the applications ended
            self.bench("insert", "--no-wait", "iso14443-4a", "-r", reader)
        eventually(lambda: keep_working(self.reader_of), seconds=60)


def keep_working(names):
    """A fault that has fired may still wait in a reader's queue. A padded notification then closes
    a link that has just worked, so the connections have to outlast every such fault."""
    with contextlib.suppress(PcscError), contextlib.ExitStack() as stack:
        cards = [stack.enter_context(contextlib.closing(Connection(name))) for name in names]
        time.sleep(LATEST_FAULT_SECONDS)
        return all(card.send("80 EE 00 00") == "90 00" for card in cards)
    return False


def resources(pid):
    """Private KiB, descriptors and threads; the least of a few looks, as clients are leaving."""
    looks = []
    for _ in range(5):
        time.sleep(0.05)
        status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").open())
        descriptors = len(os.listdir(f"/proc/{pid}/fd"))
        looks.append((int(status["RssAnon"].split()[0]), descriptors, int(status["Threads"])))
    return tuple(map(min, zip(*looks)))


def test_no_command_runs_twice_or_strays(start):
    cards = {2: "-c iso14443-4a -c sam=sam-t1", 1: "-c iso14443-4a"}
    options = " ".join(f"-r {model} {cards[len(slots)]}" for model, slots in READERS)
    bench = start(options, settings="timeout = 1", traced=False)
    soak = Soak(bench)
    soak.warm_up()
    usage = []
    for number in range(1, ROUNDS + 1):
        soak.run_round(number)
        soak.recover()
        usage.append(resources(bench.pcscd_pid))
        sent = soak.progress.commands.value
        print(f"{sent} commands: KiB, descriptors, threads = {usage[-1]}", flush=True)
    print(f"{len(soak.answers)} answered; {soak.faults.total()} faults")

    record = [(apdu[10:20], uid) for uid, apdu in bench.journal() if apdu.startswith("8032")]
    ran_on = dict(record)
    assert len(ran_on) == len(record), "a command ran twice"
    assert soak.answers.items() <= ran_on.items(), "an answer is not that of the card that ran it"
    cards_reached = collections.Counter(number for number, _ in {(t[:8], uid) for t, uid in record})
    assert [
        n for n, count in cards_reached.items() if count > 1
    ] == [], "a connection met two cards"
    for reader in range(len(READERS)):
        soak.check_failures(reader)
    assert usage[-1][1:] == usage[0][1:]
    if "SANITIZER_RUNTIME" not in os.environ:  # a sanitizer holds freed memory back
        assert usage[-1][0] - usage[0][0] <= MEMORY_SLACK_KIB
