"""Several applications, slots and faults at once, checked against the cards' own record.

SOAK_OPERATIONS and SOAK_SEED set the length and the seed. With -s it prints what it measured.
"""

import collections
import itertools
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from smartcard import scard

from bench import eventually
from pcsc import Connection, PcscError

OPERATIONS = int(os.environ.get("SOAK_OPERATIONS", 20000))
SEED = int(os.environ.get("SOAK_SEED", 1))
ROUNDS = 5
# Each reader's model, and the slots that are in use on it.
READERS = [("crazywriter", [0, 1]), ("acr128u", [1, 2]), ("k663", [0]), ("multi-iso", [0])]
APPLICATIONS_PER_SLOT = 2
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


class Soak:
    def __init__(self, bench):
        self.bench = bench
        self.names = [
            bench.name(slot, reader) for reader, (_, slots) in enumerate(READERS) for slot in slots
        ]
        self.connection_numbers = itertools.count()
        self.operations = 0
        self.goal = 0
        self.answers = {}  # from a command's tag to the UID of the card that answered it
        self.faults = collections.Counter()
        self.lock = threading.Lock()

    def goes_on(self):
        return self.operations < self.goal

    def send(self, card, tag, chance):
        data = tag + chance.randbytes(chance.randrange(40)).hex().upper()
        with self.lock:
            self.operations += 1
        answer = card.send(f"80 32 00 00 {len(data) // 2:02X} {data} 00").replace(" ", "")
        assert answer.endswith(data + "9000"), f"{data} was answered with {answer}"
        self.answers[tag] = answer[: -len(data) - 12]

    def use_connection(self, card, chance):
        """It goes on after a failure, as a careless application would."""
        number, failures = next(self.connection_numbers), 0
        for command in range(chance.randrange(1, 200)):
            try:
                self.send(card, f"{number:08X}{command:02X}", chance)
            except PcscError:
                failures += 1
                time.sleep(chance.random() / 50)
            if failures == 3 or not self.goes_on():
                return

    def application(self, name, seed):
        chance = random.Random(seed)
        endings = [scard.SCARD_LEAVE_CARD] * 8 + [scard.SCARD_RESET_CARD, scard.SCARD_UNPOWER_CARD]
        while self.goes_on():
            try:
                card = Connection(name)
            except PcscError:
                time.sleep(0.02)
                continue
            try:
                self.use_connection(card, chance)
            except AssertionError:
                self.goal = 0
                raise
            finally:
                card.close(chance.choice(endings))

    def mischief(self, chance):
        reader = chance.randrange(len(READERS))
        kind = chance.choices(["wire", "card", "swap", "reader"], [8, 3, 8, 1])[0]
        if kind == "wire":
            command = ["fault", chance.choice(WIRE_FAULTS), "--on", chance.choice(["apdu", "any"])]
            command += ["--seed", chance.randrange(2**31)]
        elif kind == "card":
            command = ["fault", chance.choice(["swap", "busy=300"])]
        elif kind == "swap":
            command = ["insert", "--no-wait", "iso14443-4a"]
        else:
            command = ["fault", "reset"]
        self.faults[command[1].split("=")[0] if command[0] == "fault" else "swap"] += 1
        self.bench(*command, "-r", reader)

    def run_round(self, number):
        self.goal = OPERATIONS * number // ROUNDS
        chance = random.Random(f"{SEED} {number}")
        with ThreadPoolExecutor(len(self.names) * APPLICATIONS_PER_SLOT) as pool:
            applications = [
                pool.submit(self.application, name, chance.random())
                for name in self.names * APPLICATIONS_PER_SLOT
            ]
            try:
                while self.goes_on():
                    self.mischief(chance)
                    time.sleep(chance.random() / 4)
            finally:
                self.goal = 0
            for application in applications:
                application.result()

    def recover(self):
        """Every slot has to work again, with no more help than a card presented anew."""
        for reader in range(len(READERS)):
            self.bench("fault", "clear", "-r", reader)
            self.bench("insert", "--no-wait", "iso14443-4a", "-r", reader)
        for name in self.names:
            eventually(lambda: works(name), seconds=30)


def works(name):
    try:
        card = Connection(name)
    except PcscError:
        return False
    try:
        return card.send("80 EE 00 00") == "90 00"
    except PcscError:
        return False
    finally:
        card.close()


def resources(pid):
    """Resident KiB, descriptors and threads; the least of a few looks, as clients are leaving."""
    looks = []
    for _ in range(5):
        time.sleep(0.05)
        status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").open())
        descriptors = len(os.listdir(f"/proc/{pid}/fd"))
        looks.append((int(status["VmRSS"].split()[0]), descriptors, int(status["Threads"])))
    return tuple(map(min, zip(*looks)))


def test_no_command_runs_twice_or_strays(start):
    cards = {2: "-c iso14443-4a -c sam=sam-t1", 1: "-c iso14443-4a"}
    options = " ".join(f"-r {model} {cards[len(slots)]}" for model, slots in READERS)
    bench = start(options, settings="timeout = 1", traced=False)
    soak = Soak(bench)
    usage = []
    for number in range(1, ROUNDS + 1):
        soak.run_round(number)
        soak.recover()
        usage.append(resources(bench.pcscd_pid))
        print(f"{soak.operations} commands: KiB, descriptors, threads = {usage[-1]}", flush=True)
    print(f"{len(soak.answers)} answered; {soak.faults.total()} faults: {dict(soak.faults)}")

    record = [(apdu[10:20], uid) for uid, apdu in bench.journal() if apdu.startswith("8032")]
    ran_on = dict(record)
    assert len(ran_on) == len(record), "a command ran twice"
    assert soak.answers.items() <= ran_on.items(), "an answer is not that of the card that ran it"
    cards_reached = collections.Counter(number for number, _ in {(t[:8], uid) for t, uid in record})
    assert [
        n for n, count in cards_reached.items() if count > 1
    ] == [], "a connection met two cards"
    assert len(soak.answers) > OPERATIONS / 2
    assert usage[-1][1:] == usage[0][1:]
