"""Each USB model gets the same commands under this driver and under libccid or acsccid.

The reader and the application see the same under both, but for tests/data/peer-differences.txt.
"""

from collections import namedtuple

import pytest

from bench import run_sim
from pcsc import PcscError, control_code
from peer_drivers import contactless, peer_options, without_options
from sweep import DIFFERENCES, FAMILIES, FAMILY_OF, NO_CARD, commands

XFR_BLOCK, ESCAPE = "6F", "6B"
UNSUPPORTED = "SCARD_E_UNSUPPORTED_FEATURE"
Outcome = namedtuple("Outcome", "sent answer")


def call(connection, card, command):
    try:
        if card is NO_CARD:
            return connection.control(control_code(1), command)
        return connection.send(command)
    except PcscError as error:
        return error.name


def commands_in(trace):
    """Those that are new in the trace, as their message type and data."""
    lines = (line.split(" ", 3) for line in trace.read().splitlines())
    messages = [line[3] for line in lines if line[2:3] == [">"]]
    return [
        (message[:2], message[30:]) for message in messages if message[:2] in (XFR_BLOCK, ESCAPE)
    ]


def sweep(bench, model, plan):
    """The outcome of each command, by card and command."""
    outcomes = {}
    slot = contactless(model)
    with bench.trace.open() as trace:
        for card, batch in plan.items():
            if card is not NO_CARD:
                bench("insert", card)
            connection = bench.connect(slot, direct=card is NO_CARD)
            commands_in(trace)
            for command in batch:
                answer = call(connection, card, command)
                outcomes[card, command] = Outcome(commands_in(trace), answer)
            connection.close()
            if card is not NO_CARD:
                bench("remove")
    return outcomes


def unchanged(card, command):
    return [(ESCAPE if card is NO_CARD else XFR_BLOCK, command)]


def is_success(answer):
    return answer.endswith("90 00") and (answer[:5] != "C0 03" or answer[6:14] == "00 90 00")


def explains(kind, key, ours, peers):
    """Whether the outcomes differ in the way that the list's kind says."""
    keeps_what_works = not is_success(peers.answer) or ours.answer == peers.answer
    return {
        "translated": not is_success(peers.answer),
        "remapped": keeps_what_works,
        "followed": ours.sent[:1] == peers.sent and ours.answer == peers.answer,
        "error": (ours, peers.answer) == (Outcome(peers.sent, UNSUPPORTED), "SCARD_E_NOT_TRANSACTED"),
        "peer": peers.sent == [] and ours.sent == unchanged(*key),
    }[kind]


def is_refusal(key, outcome):
    return outcome == Outcome([], UNSUPPORTED if key[0] is NO_CARD else "69 82")


@pytest.mark.parametrize("model", FAMILY_OF)
def test_the_sweep(start, new_folder, model):
    family, plan = FAMILY_OF[model], commands(model)
    ours = sweep(start(f"-r {model}", journalled=False), model, plan)

    def rows_for(key):
        return [row for row in DIFFERENCES if row.covers(family, *key)]

    # What this driver refuses would wear the reader, or take it away from the peer.
    refused = {key: row for key in ours for row in rows_for(key) if row.kind == "refused"}
    faults = [f"{key} is not refused: {ours[key]}" for key in refused if not is_refusal(key, ours[key])]
    rest = {card: [c for c in batch if (card, c) not in refused] for card, batch in plan.items()}
    peers = sweep(start(peer_options(model, new_folder()), journalled=False), model, rest)

    needed = set(refused.values())
    for key in (key for key in peers if ours[key] != peers[key]):
        rows = [row for row in rows_for(key) if explains(row.kind, key, ours[key], peers[key])]
        needed.update(rows[:1])
        if not rows or is_refusal(key, ours[key]):
            faults.append(f"{key}: ours {ours[key]}, the peer's {peers[key]}")
    if model == FAMILIES[family].split()[0]:
        idle = [row for row in DIFFERENCES if family in row.families and row not in needed]
        faults += [f"{row.kind} {row.name} is listed, but makes no difference" for row in idle]
    assert not faults, "\n".join(faults)


def test_every_usb_model_is_swept():
    models = [line.split() for line in run_sim("models").stdout.splitlines()]
    assert {name for name, wire, *_ in models if wire == "USB"} == set(
        map(without_options, FAMILY_OF)
    )
