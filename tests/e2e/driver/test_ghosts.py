"""pcscd's application threads write a slot's state too. That never leaves a ghost, nor hides a card."""

import time

import pytest
from smartcard import scard

from bench import EACH_LINK, attempt, eventually, in_background
from messages import POWER_OFF

UNPOWER, RESET = scard.SCARD_UNPOWER_CARD, scard.SCARD_RESET_CARD


def end_transaction(card, disposition):
    scard.SCardBeginTransaction(card.handle)
    scard.SCardEndTransaction(card.handle, disposition)


# Each power action, and the message in which the card leaves.
ACTIONS = {
    "disconnect, unpower": (lambda bench, card: card.close(UNPOWER), "power-off"),
    "disconnect, reset": (lambda bench, card: card.close(RESET), "power-on"),
    "reconnect, unpower": (lambda bench, card: card.reset(UNPOWER), "power-on"),
    "reconnect, reset": (lambda bench, card: card.reset(RESET), "power-on"),
    "end transaction, unpower": (lambda bench, card: end_transaction(card, UNPOWER), "power-on"),
    "end transaction, reset": (lambda bench, card: end_transaction(card, RESET), "power-on"),
    "connect": (lambda bench, card: bench.connect(), "power-on"),
}


@pytest.mark.parametrize("model", EACH_LINK)
@pytest.mark.parametrize("name", ACTIONS)
def test_a_card_that_leaves_during_a_power_action_leaves_an_empty_slot(start, model, name):
    action, message = ACTIONS[name]
    bench = start(f"-r {model}")
    for tap in range(1, 5):
        bench("insert", "iso14443-4a")
        card = bench.connect()
        if name == "connect":
            card.close(UNPOWER)
        bench.await_steady_state()
        bench("fault", "pull", "--on", message)
        attempt(lambda: action(bench, card))
        bench.await_card(False, events=2 * tap)
        time.sleep(0.05)  # a ghost would come at once
        assert not bench.present()


@pytest.mark.parametrize("model", ["csb6", "k663"])
def test_a_card_that_leaves_while_the_power_down_waits_leaves_an_empty_slot(start, model):
    bench = start(f"-r {model}")
    for tap in range(1, 7):
        bench("insert", "iso14443-4a")
        card = bench.connect()
        bench.await_steady_state()
        bench("fault", "delay=200", "--on", "power-off")
        closing = in_background(lambda: card.close(UNPOWER))
        eventually(lambda: len(bench.commands(POWER_OFF)) == tap)
        bench("remove", "--no-wait")
        closing.result()
        bench.await_card(False, events=2 * tap)
