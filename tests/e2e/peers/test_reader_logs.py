"""A simulated reader plays the logs of real ones, under this driver and under a peer."""

import re

import pytest
from smartcard import scard

from bench import ACSCCID, LIBCCID, ROOT, eventually, run_sim
from messages import NOTIFICATION, CcidMessage
from pcsc import PcscError

LOGS = sorted((ROOT / "tests/data/reader-logs").glob("*.txt"))


class Player:
    """Has a method for each step in the README of the logs."""

    def __init__(self, bench, path):
        self.bench, self.slot_number, self.card = bench, None, None
        lines = [line.split("(")[0].strip() for line in path.read_text().splitlines()]
        self.replies = {
            CcidMessage(line[2:]).without_sequence() for line in lines if line.startswith("<")
        }
        self.notifications = [line[5:] for line in lines if line.startswith("!")]

    def has_ended(self):
        sent = {reply.without_sequence() for reply in self.bench.replies()}
        return self.replies <= sent and self.notifications == self.bench.messages(NOTIFICATION)

    def slot(self, number):
        self.slot_number = int(number)

    def send(self, apdu):
        self.card = self.card or self.bench.connect(self.slot_number)
        return self.card.send(apdu)

    def raw(self, apdu):
        raw = scard.SCARD_PROTOCOL_RAW
        return self.bench.connect(self.slot_number, direct=True, protocols=raw).send(apdu)

    def escape(self, command):
        return self.bench.direct(self.slot_number).escape(command)

    def await_state(self, expected):
        eventually(self.has_ended)
        eventually(lambda: expected in (self.state(""), "any"))
        self.bench.await_steady_state()  # for any card event that should not come

    def state(self, _):
        present, events, atr = self.bench.context.state(self.bench.name(self.slot_number))
        return f"{atr if present else 'empty'}, {events} events"

    def logged(self, text):
        assert len(self.bench.logged(text)) == 1


@pytest.mark.parametrize("is_ours", [True, False], ids=["ours", "peer"])
@pytest.mark.parametrize("path", LOGS, ids=lambda path: path.stem)
def test_a_real_readers_log(start, path, is_ours):
    options, *steps = re.findall(r"^# test: (.*)", path.read_text(), re.MULTILINE)
    peer = ACSCCID if "peer acsccid" in steps else LIBCCID
    driver = "" if is_ours else f"--driver {peer}"
    # The run fails unless the whole log has been played.
    player = Player(start(f"{driver} {options.removeprefix('run')} --replay {path}"), path)

    for step in steps:
        step = re.sub(r"(\d+) x (\w\w)", lambda repeat: repeat[2] * int(repeat[1]), step)
        action, _, results = step.partition("->")
        verb, _, argument = action.partition(" ")
        if verb == "peer" or (verb == "logged" and not is_ours):
            continue
        expected = re.split(r"\| \w+:", results)[0 if is_ours else -1].strip()
        if verb == "state":
            player.await_state(expected)
        try:
            result = getattr(player, verb)(argument.strip())
        except PcscError as error:
            result = error.name
        assert expected in (result or "", "any"), step[:100]


def replay(tmp_path, text, model="acr122u"):
    (tmp_path / "log").write_bytes(text if isinstance(text, bytes) else text.encode())
    return run_sim("run", "-r", model, "--replay", tmp_path / "log", "--", "pcsc_scan", "-r")


def test_a_command_that_the_host_never_sends_fails_the_run(tmp_path):
    result = replay(tmp_path, "\n> 6C 00 00 00 00 00 00 00 00 00")
    assert result.returncode == 125 and "log:2: the run ended before the host" in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_as_windows_saves_it(tmp_path, encoding):
    text = "Version: 1\r\n> 65000000000000000000\r\n\r\n< 81000000000000028100 (0,6 MS)\r\n"
    assert replay(tmp_path, text.encode(encoding)).returncode == 0


@pytest.mark.parametrize(
    "text, model, cause",
    [
        ("# nothing", "acr122u", "holds no message"),
        ("> 65 00", "acr122u", "log:1: a CCID message has a header"),
        ("! 51 00", "acr122u", "a notification is 50"),
        ("! 50 03 (soon)", "acr122u", "write a delay"),
        ("! 50 0", "acr122u", "bytes in hex"),
        ("interface: 1", "acr122u", "no such interface"),
        ("version: 2", "acr122u", "only version 1"),
        ("65 00", "acr122u", "a line starts with"),
        ("! 50 03", "k663", "only a USB reader"),
    ],
)
def test_a_bad_log_is_refused_with_its_cause(tmp_path, text, model, cause):
    result = replay(tmp_path, text, model)
    assert result.returncode == 2 and cause in result.stderr
