"""A reader hands over old notifications after the open. None of them is taken for news."""

import os
import signal
import time

import pytest
from smartcard import scard

from bench import CLASSIC_1K_ATR, attempt, eventually, fails_with, in_background

GET_UID = "FF CA 00 00 00"
WHICH_CARD = "80 32 00 00 00"
CARD_GONE = ("REMOVED_CARD", "NO_SMARTCARD")
each_model = pytest.mark.parametrize("model", ["acr122u", "acr128u", "csb6", "acr1252u"])
each_notifier = pytest.mark.parametrize("model", ["acr122u", "csb6", "k663"])
each_reset = pytest.mark.parametrize(
    "reset", [None, scard.SCARD_RESET_CARD, scard.SCARD_UNPOWER_CARD], ids=["none", "warm", "cold"]
)


def start_after_taps(start, model, taps, card=None):
    """The reader gives a notification in 30 ms, so a tap keeps it busy for 60."""
    bench = start(f"-r {model}", asleep=True)
    for _ in range(taps):
        bench("insert", "ntag213")
        bench("remove")
    if card is not None:
        bench("insert", card)
    assert bench.messages() == []
    bench.wake()
    return bench


@each_model
@pytest.mark.parametrize("taps", [0, 1, 20])
def test_a_card_laid_on_before_pcscd_starts_keeps_its_session(start, model, taps):
    bench = start_after_taps(start, model, taps, "classic-1k:11223344")
    card = bench.connect()
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    bench.await_steady_state()
    assert card.send(GET_UID) == "11 22 33 44 90 00"
    assert (bench.events(), bench.atr()) == (0, CLASSIC_1K_ATR)


@each_model
def test_old_taps_show_no_card(start, model):
    bench = start_after_taps(start, model, 8)
    bench.await_steady_state()
    assert (bench.present(), bench.events()) == (False, 0)


def test_old_notifications_leave_a_contact_card_and_a_sam_alone(start):
    bench = start("-r acr128u -c sam=sam-t1", asleep=True)
    for _ in range(10):
        bench("insert", "contact=sam-t1")
    bench.wake()
    cards = [bench.connect(0), bench.connect(2)]
    bench.await_steady_state()
    assert [card.send("80 EE 00 00 01 42") for card in cards] == ["42 90 00"] * 2
    assert (bench.events(0), bench.events(2)) == (0, 0)


@each_model
def test_a_card_that_is_switched_off_between_programs_stays_through_a_backlog(start, model):
    bench = start_after_taps(start, model, 20, "iso14443-4a")
    for _ in range(8):
        card = bench.connect()
        # The file selected before is forgotten, so the card has really been reset.
        card.play(
            """
            00 A4 00 0C 02 E1 04            -> 6A 82
            00 A4 04 00 07 D2760000850101   -> 90 00
            """
        )
        card.close(scard.SCARD_UNPOWER_CARD)
        time.sleep(0.1)
    eventually(lambda: not any(slot["powered"] for slot in bench.signs()["slots"]))
    assert bench.events() == 0


@each_model
@pytest.mark.parametrize("disposition", [scard.SCARD_LEAVE_CARD, scard.SCARD_UNPOWER_CARD])
def test_a_swap_behind_a_backlog_is_seen_once(start, model, disposition):
    bench = start_after_taps(start, model, 20, "iso14443-4a")
    old = bench.connect()
    bench.connect().close(disposition)
    bench("insert", "classic-1k:11223344")
    with fails_with(*CARD_GONE):
        old.send(WHICH_CARD)
    new = bench.connect()
    bench.await_steady_state()
    assert (new.send(GET_UID), bench.events()) == ("11 22 33 44 90 00", 2)


@each_model
def test_a_tap_behind_a_backlog_is_seen_once(start, model):
    bench = start_after_taps(start, model, 20)
    bench("insert", "classic-1k:11223344")
    card = bench.connect()
    bench.await_steady_state()
    assert (card.send(GET_UID), bench.events()) == ("11 22 33 44 90 00", 1)


def swap_under_a_connection(bench, fault):
    """The fault befalls the swap's notification."""
    bench("insert", "iso14443-4a")
    old = bench.connect()
    bench("fault", fault, "--on", "notification")
    bench.await_steady_state()
    if bench.signs()["model"] == "k663":  # a keep-alive would find the swap, so let the next go by
        before = len(bench.replies())
        eventually(lambda: len(bench.replies()) > before)
    bench("insert", "--no-wait", "iso14443-4a")
    return old


def send_after(reset, card):
    if reset is not None:
        card.reset(reset)
    return card.send(WHICH_CARD)


@each_notifier
@each_reset
def test_a_swap_that_is_not_yet_notified_reaches_no_old_connection(start, model, reset):
    """A delay could end before the reset, and SCardReconnect rightly takes a card that pcscd knows."""
    bench = start(f"-r {model}")
    old = swap_under_a_connection(bench, "drop")
    with fails_with(*CARD_GONE, "UNRESPONSIVE_CARD"):
        send_after(reset, old)
    assert bench.journal() == []
    bench.await_card(events=3)


@each_notifier
@each_reset
def test_a_swap_whose_notification_is_late_is_seen_once(start, model, reset):
    bench = start(f"-r {model}")
    old = swap_under_a_connection(bench, "delay=300")
    attempt(lambda: send_after(reset, old))
    bench.await_card(events=3)
    new = bench.connect()
    bench.await_steady_state()
    assert new.send(WHICH_CARD).endswith("90 00") and bench.events() == 3


def test_pcscd_starts_again_for_the_next_client(start):
    bench = start("-r acr122u")
    assert not bench.present()
    bench.context.release()
    os.kill(bench.pcscd_pid, signal.SIGTERM)
    eventually(lambda: not os.path.exists(f"/proc/{bench.pcscd_pid}"))
    bench("insert", "classic-1k:11223344")
    bench.wake()
    assert bench.connect().send(GET_UID) == "11 22 33 44 90 00"


def test_a_pcscd_that_exits_in_mid_ioctl_leaves_the_reader_free_for_the_next(start):
    bench = start("-r acr122u -c classic-1k:11223344")
    card = bench.connect()
    bench.context.release()
    bench.process.send_signal(signal.SIGSTOP)
    try:
        call = in_background(lambda: attempt(lambda: card.send(GET_UID)))
        time.sleep(0.5)  # until pcscd waits for the simulator
        os.kill(bench.pcscd_pid, signal.SIGTERM)
        assert call.result(timeout=20) is None
    finally:
        bench.process.send_signal(signal.SIGCONT)
    eventually(lambda: not os.path.exists(f"/proc/{bench.pcscd_pid}"))
    bench.wake()
    assert bench.connect().send(GET_UID) == "11 22 33 44 90 00"


@pytest.mark.parametrize("model", ["csb6", "acr1252u"])
def test_a_reader_that_powers_cards_itself_hides_no_swap_after_a_torn_command(start, model):
    bench = start(f"-r {model}:powers-cards -c iso14443-4a")
    for _ in range(5):
        torn = bench.connect()
        bench("fault", "pull")
        with fails_with(*CARD_GONE):
            torn.send(WHICH_CARD)
        bench("insert", "iso14443-4a")
        old = bench.connect()
        bench("remove")
        bench("insert", "iso14443-4a")
        with fails_with(*CARD_GONE):
            old.send(WHICH_CARD)
    assert len(bench.journal()) == 5


@pytest.mark.parametrize("model", ["csb6", "acr1252u"])
def test_a_reader_that_powers_cards_itself_hides_no_swap_behind_a_backlog(start, model):
    bench = start_after_taps(start, f"{model}:powers-cards", 0, "iso14443-4a")
    old = bench.connect()
    bench("insert", "iso14443-4a")
    with fails_with(*CARD_GONE):
        old.send(WHICH_CARD)
    assert bench.journal() == []


def test_notifications_of_no_change_hide_no_swap_and_hold_back_no_power_down(start):
    bench = start("-r prox-n-roll:repeats-state:powers-cards -c iso14443-4a")
    for swaps in range(1, 6):
        old = bench.connect()
        time.sleep(0.2 * swaps)
        bench("insert", "iso14443-4a")
        bench.await_card(events=2 * swaps)
        with fails_with(*CARD_GONE):
            old.send(WHICH_CARD)
        old.close()
    bench.connect().close(scard.SCARD_UNPOWER_CARD)
    assert not bench.signs()["slots"][0]["powered"] and bench.journal() == []


@each_model
def test_taps_while_pcscd_is_stopped_show_as_one_card_whose_session_lasts(start, model):
    bench = start(f"-r {model}")
    bench.await_steady_state()
    os.kill(bench.pcscd_pid, signal.SIGSTOP)
    try:
        for _ in range(6):
            bench("insert", "--no-wait", "ntag213")
            bench("remove", "--no-wait")
        bench("insert", "--no-wait", "classic-1k:11223344")
    finally:
        os.kill(bench.pcscd_pid, signal.SIGCONT)
    bench.await_card()
    card = bench.connect()
    bench.await_steady_state()
    assert (card.send(GET_UID), bench.events()) == ("11 22 33 44 90 00", 1)


@pytest.mark.parametrize("model", ["acr122u", "csb6", "e663"])
def test_a_card_whose_notification_is_lost_is_found_at_the_next_connection(start, model):
    bench = start(f"-r {model}")
    bench.await_steady_state()
    bench("fault", "drop", "--on", "notification")
    bench("insert", "--no-wait", "classic-1k:11223344")
    bench.direct().close()
    bench.await_card(events=1)
    assert bench.connect().send(GET_UID) == "11 22 33 44 90 00"
