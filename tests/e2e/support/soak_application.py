"""One application of the soak. Each has a process to itself, as libpcsclite 1.9.9 can crash when
many threads close connections at once."""

import collections
import random
import time

from pcsc import Connection, PcscError, scard

# An application goes on after a failure, as a careless one would, until it has had this many.
FAILURES_PER_CONNECTION = 3
ENDINGS = [scard.SCARD_LEAVE_CARD] * 8 + [scard.SCARD_RESET_CARD, scard.SCARD_UNPOWER_CARD]

shared = {}


class Progress:
    """Counts that all the processes share."""

    def __init__(self, processes):
        self.commands = processes.Value("q")
        self.connections = processes.Value("q")
        self.goal = processes.RawValue("q")

    def goes_on(self):
        # With no lock, which a process that has crashed might hold.
        return self.commands.get_obj().value < self.goal.value


def count_up(counter):
    with counter.get_lock():
        counter.value += 1
        return counter.value


class Application:
    def __init__(self, progress, seed):
        self.progress = progress
        self.chance = random.Random(seed)
        self.answers = {}
        self.failures = collections.Counter()
        self.resets = 0

    def send(self, card, tag):
        data = tag + self.chance.randbytes(self.chance.randrange(40)).hex().upper()
        count_up(self.progress.commands)
        answer = card.send(f"80 32 00 00 {len(data) // 2:02X} {data} 00").replace(" ", "")
        assert answer.endswith(data + "9000"), f"{data} was answered with {answer}"
        self.answers[tag] = answer[: -len(data) - 12]

    def use_connection(self, card):
        number, failures = count_up(self.progress.connections), 0
        for command in range(self.chance.randrange(1, 200)):
            try:
                self.send(card, f"{number:08X}{command:02X}")
            except PcscError as error:
                failures += 1
                self.failures[error.name] += 1
                time.sleep(self.chance.random() / 50)
            if failures == FAILURES_PER_CONNECTION or not self.progress.goes_on():
                return

    def use_slot(self, name):
        while self.progress.goes_on():
            try:
                card = Connection(name)
            except PcscError:
                time.sleep(0.02)
                continue
            self.use_connection(card)
            ending = self.chance.choice(ENDINGS)
            self.resets += ending != scard.SCARD_LEAVE_CARD
            card.close(ending)


def join(progress, all_started):
    """Shared counts reach a process only as it starts."""
    shared.update(progress=progress, all_started=all_started)


def run(name, seed):
    """Gives the UID that answered each tag, the failures by name, and how often it reset a card."""
    shared["all_started"].wait(timeout=120)
    application = Application(shared["progress"], seed)
    application.use_slot(name)
    return application.answers, application.failures, application.resets
