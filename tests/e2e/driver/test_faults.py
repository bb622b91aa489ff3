"""Whatever goes wrong, no command runs twice, no answer strays, and the reader comes back."""

import itertools
import time

import pytest
from smartcard import scard

from bench import EACH_LINK, THREE_LINKS, attempt, compile_c, eventually, fails_with, in_background
from messages import FROM_READER, NO_DATA_FROM_HOST
from pcsc import PcscError

each_link = pytest.mark.parametrize("model", EACH_LINK)
SHORT_TIMEOUT = "timeout = 1"
CARD_GONE = ("REMOVED_CARD", "NO_SMARTCARD")
SLOT_NAME = 0x0007A103
numbers = itertools.count(1)


def numbered_command():
    """The card answers with its UID, its count of such commands, and the number."""
    number = f"{next(numbers):08X}"
    return f"80 32 00 00 04 {number} 00", number


def use(card):
    command, number = numbered_command()
    answer = card.send(command).replace(" ", "")
    assert answer.endswith(number + "9000")
    return number


def await_working(bench, events=None):
    """docs/reliability.md promises that the driver recovers by itself. So as soon as pcscd shows the
    card, the first command has to succeed."""
    bench.await_card(events=events)
    use(bench.connect())


def numbers_run(bench):
    """The number in each command that the card has run."""
    return [bytes.fromhex(apdu)[5:9].hex().upper() for _, apdu in bench.journal()]


def send_in_background(bench, card):
    command, _ = numbered_command()
    before = bench.count("80 32 00 00")
    future = in_background(lambda: card.send(command))
    eventually(lambda: bench.count("80 32 00 00") > before)
    return future


# On TCP, damage ends the connection: see test_network.py.
@pytest.mark.parametrize("model", THREE_LINKS)
@pytest.mark.parametrize(
    "fault",
    ["ignore", "drop", "delay=1600", "duplicate", "truncate", "corrupt", "pad=40", "noise=40"],
)
def test_a_bad_reply_costs_one_command_at_most(start, model, fault):
    bench = start(f"-r {model} -c iso14443-4a", settings=SHORT_TIMEOUT)
    card = bench.connect()
    bench("fault", fault)
    answered = attempt(lambda: use(card))
    if fault in ("duplicate", "pad=40"):
        assert answered
    later = [use(card) for _ in range(3)]

    ran = numbers_run(bench)
    assert ran[-3:] == later and len(ran) == (3 if fault == "ignore" else 4)
    assert bench.events() == 0


@each_link
@pytest.mark.parametrize("target", ["power-on", "power-off", "status", "escape"])
@pytest.mark.parametrize("fault", ["ignore", "delay=2600", "replace="])
def test_any_other_command_can_be_the_one_that_is_lost_late_or_empty(start, model, target, fault):
    bench = start(f"-r {model} -c iso14443-4a", settings=SHORT_TIMEOUT)
    card = bench.connect()
    bench("fault", fault, "--on", target)
    attempt(lambda: card.reset(scard.SCARD_UNPOWER_CARD))
    # Each makes the driver ask for the slot's status too.
    attempt(lambda: bench.direct().escape("92 00" if model == "multi-iso" else "58 23 00"))
    if bench.logged("connected anew"):  # the call can return before pcscd has seen the removal
        eventually(lambda: bench.events() >= 2)
    if bench.present() == "mute":  # pcscd never powers such a card up again
        bench("remove")
        bench("insert")
    await_working(bench)


def race_the_swap(bench, old, events):
    """Only a command that pcscd hands on after it has shown the new card may fail otherwise."""
    with fails_with(*CARD_GONE, "NOT_TRANSACTED") as failure:
        use(old)
    if "NOT_TRANSACTED" in str(failure.value):
        assert bench.events() == events and bench.logged("meant for the card before")


@each_link
def test_a_swap_with_no_gap_is_a_removal_and_an_insertion_every_time(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    for swaps in range(1, 21):
        old = bench.connect()
        use(old)
        bench("insert", "--no-wait", "iso14443-4a")
        if swaps % 2:
            race_the_swap(bench, old, events=2 * swaps)
        bench.await_card(events=2 * swaps)
        with fails_with(*CARD_GONE):
            use(old)
        old.close()
    assert len({uid for uid, _ in bench.journal()}) == len(bench.journal()) == 20


@each_link
def test_a_card_that_is_switched_off_can_be_swapped_too(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    bench.connect().close(scard.SCARD_UNPOWER_CARD)
    bench("insert", "ultralight")
    assert bench.events() == 2 and bench.atr().startswith("3B 8F")


@each_link
@pytest.mark.parametrize("fault", ["pull", "swap"])
def test_a_card_that_leaves_in_mid_command_gets_it_once(start, model, fault):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    bench("fault", fault)
    for _ in range(2):
        with fails_with(*CARD_GONE):
            use(card)
    bench.await_card(fault == "swap", events=2 if fault == "swap" else 1)
    assert len(bench.journal()) == 1


@pytest.mark.parametrize("model", ["csb6", "k663", "e663"])
def test_the_card_leaves_in_mid_command_and_the_notification_is_lost(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    bench("fault", "drop", "--on", "notification")
    bench("fault", "pull")
    with fails_with(*CARD_GONE):
        use(card)
    bench.await_card(False)
    assert bench.atr() == ""
    bench("insert")
    with fails_with(*CARD_GONE):
        use(card)


@pytest.mark.parametrize("model", ["csb6", "k663"])
@pytest.mark.parametrize(
    "fault", ["delay=300", "duplicate", "truncate", "corrupt", "pad=8", "noise=8"]
)
def test_a_bad_notification_loses_no_tap(start, model, fault):
    bench = start(f"-r {model}")
    bench("insert", "ultralight")
    bench("remove")
    bench("fault", fault, "--on", "notification")
    bench("insert", "--no-wait", "iso14443-4a")
    await_working(bench)


def test_a_lost_notification_on_serial_is_made_up_for(start):
    bench = start("-r k663")
    bench("insert", "ultralight")
    bench("fault", "drop", "--on", "notification")
    bench("remove")
    assert not bench.present()


@pytest.mark.parametrize("fault", ["drop", "corrupt", "duplicate"])
@pytest.mark.parametrize("piece", [0, 1, 2])
def test_a_bad_ack_runs_no_command_twice(start, fault, piece):
    bench = start("-r multi-iso -c iso14443-4a", settings="poll_interval = 10000")
    card = bench.connect()
    bench("fault", fault, "--on", "ack", "--after", piece)
    answer = attempt(lambda: card.send("80 EE 00 00 1E" + "5A" * 30))
    assert answer in (None, "5A " * 30 + "90 00")
    use(card)
    assert sum(apdu.startswith("80EE") for _, apdu in bench.journal()) <= 1


# The silence limit is an hour here, so a call that ends at all has ended for the right reason.
@pytest.mark.parametrize(
    "model, stall",
    [(model, "busy=3000000") for model in EACH_LINK]
    + [(model, "ignore") for model in ("csb6", "k663", "e663")],
)
@pytest.mark.parametrize("event", ["remove", "unplug"])
def test_a_removal_or_an_unplug_ends_a_waiting_call(start, model, stall, event):
    bench = start(f"-r {model} -c iso14443-4a", settings="timeout = 3600")
    bench("fault", stall)
    call = send_in_background(bench, bench.connect())
    bench(event, "--no-wait")
    with pytest.raises(PcscError):
        call.result(timeout=10)


@pytest.mark.parametrize("model", ["csb6", "k663", "e663"])
def test_time_extensions_renew_the_wait(start, model):
    bench = start(f"-r {model} -c iso14443-4a", settings="timeout = 2")
    bench("fault", "busy=5000")
    use(bench.connect())


@each_link
def test_a_slow_escape_with_no_time_extension_succeeds(start, model):
    bench = start(f"-r {model}")
    bench("fault", "delay=3500", "--on", "escape")
    assert bench.direct().escape("80" if model == "multi-iso" else "58 1C 0D AC").startswith("00")


@pytest.mark.parametrize("model, status", [("csb6", "41FE"), ("k663", "41FE"), ("multi-iso", "94")])
def test_a_card_that_misses_its_first_power_up_is_read(start, model, status):
    bench = start(f"-r {model}")
    bench("fault", f"status={status}", "--on", "power-on", *(["--times", "2"] * (model == "csb6")))
    bench("insert", "iso14443-4a")
    use(bench.connect())


@pytest.mark.parametrize("status", ["0081", "00FE"])
def test_an_error_byte_in_a_successful_reply_means_nothing(start, status):
    bench = start("-r csb6 -c iso14443-4a")
    card = bench.connect()
    bench("fault", f"status={status}")
    use(card)


def test_a_reply_padded_with_thousands_of_zeros(start):
    bench = start("-r prox-n-roll -c iso14443-4a")
    card = bench.connect()
    bench("fault", "pad=8000")
    assert card.send("80 EE 00 00") == "90 00"
    use(card)


@each_link
def test_one_byte_commands_and_answers(start, model, tmp_path):
    (tmp_path / "card").write_text("> 60\n< AF\n")
    assert start(f"-r {model} -c {tmp_path}/card").connect().send("60") == "AF"


@pytest.mark.parametrize("after", [1, 3])
def test_a_vendor_error_in_the_middle_of_a_chain(start, after):
    bench = start("-r multi-iso-usb -c iso14443-4a")
    card = bench.connect()
    bench("fault", "status=40C3", "--after", after)
    with fails_with("NOT_TRANSACTED"):
        card.send("80 EE 00 00 00 0B B8" + "5A" * 3000 + "00 00")
    use(card)


def test_an_extended_apdu_that_cannot_be_chained_is_not_sent(start):
    bench = start("-r csb6 -c iso14443-4a")
    with fails_with("NOT_TRANSACTED"):
        bench.connect().send("80 EE 00 00 00 01 2C" + "5A" * 300)
    assert bench.count("80 EE") == 0 and len(bench.logged("307")) == 1


def test_replies_from_before_the_driver_started_are_dropped(start):
    bench = start("-r prox-n-roll -c iso14443-4a")
    bench("unplug")
    bench("fault", "leftover")
    bench("plug")
    assert sum(message.endswith("00 6F 6C 64") for message in bench.replies()) == 2
    await_working(bench)
    assert bench.direct().attribute(SLOT_NAME) == b"Contactless\0"
    assert bench.atr() == "3B 81 80 01 80 80"


def test_a_reader_that_takes_no_write_costs_a_few_lines_and_little_work(start):
    bench = start("-r prox-n-roll -c iso14443-4a")
    card = bench.connect()
    bench("fault", "stall", "--times", "always")
    before = len(bench.messages())
    for _ in range(300):
        assert attempt(lambda: use(card)) is None
    time.sleep(2)
    assert len(bench.messages()) - before < 20 and len(bench.log()) <= 3
    bench("fault", "clear")
    await_working(bench)


def test_after_a_reset_with_no_unplug_settings_are_applied_and_cards_announced(start):
    bench = start("-r csb6 -c iso14443-4a -c sam=sam", settings="beep = off")
    card = bench.connect()
    bench("fault", "reset")
    bench.await_card(events=2)
    bench.await_card(slot=2, events=2)
    with fails_with(*CARD_GONE):
        use(card)
    use(bench.connect())
    assert bench.count("58 1C 00 00") == 2


@each_link
def test_a_reader_is_back_after_a_power_cut(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    bench("fault", "power-cut=300")
    assert attempt(lambda: use(card)) is None
    eventually(lambda: attempt(lambda: use(bench.connect())), seconds=20)
    assert attempt(lambda: use(card)) is None


@pytest.mark.parametrize("model", ["k663", "multi-iso"])
def test_a_power_cut_in_mid_command_is_not_waited_out(start, model):
    bench = start(f"-r {model} -c iso14443-4a", settings="timeout = 3600")
    bench("fault", "busy=3000000")
    call = send_in_background(bench, bench.connect())
    bench("fault", "power-cut=100")
    with pytest.raises(PcscError):
        call.result(timeout=20)
    await_working(bench, events=2)


@pytest.mark.parametrize("model", ["k663", "multi-iso"])
def test_a_reader_that_is_only_slow_is_waited_for(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    card = bench.connect()
    bench("fault", "delay=6500")
    assert [use(card), use(card)] == numbers_run(bench)


@pytest.mark.parametrize("model", ["k663", "multi-iso"])
def test_an_idle_serial_reader_sees_taps_again_after_a_power_cut(start, model):
    bench = start(f"-r {model}")
    bench("insert", "ultralight")
    bench("remove")
    bench("fault", "reset")
    bench("insert", "--no-wait", "iso14443-4a")
    await_working(bench)


@pytest.mark.parametrize("model", ["k663", "multi-iso"])
def test_a_serial_reader_stays_listed_while_it_is_unplugged(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    for _ in range(2):
        bench("unplug")
        assert len(bench.names()) == 1 and not bench.present()
        bench("plug")
        use(bench.connect())
    assert len(bench.log()) <= 2


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_a_reader_that_is_slow_to_start(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    bench("unplug")
    bench("fault", "ignore", "--on", "any", "--times", "2")
    bench("plug")
    await_working(bench)


def test_one_stuck_reader_delays_no_other(start):
    models = ["prox-n-roll", "k663", "multi-iso"] * 2
    bench = start(
        " ".join(f"-r {model} -c iso14443-4a" for model in models), settings="timeout = 3600"
    )
    stuck = []
    for reader in range(3):
        bench("fault", "-r", reader, "busy=3000000")
        card = bench.connect(reader=reader)
        stuck.append(in_background(lambda card=card: use(card)))
        eventually(lambda: bench.count("80 32 00 00", reader))
    for reader in range(3, 6):
        bench("insert", "-r", reader, "iso14443-4a")
        use(bench.connect(reader=reader))
    assert not any(call.done() for call in stuck)
    for reader in range(3):
        bench("remove", "-r", reader)


def test_a_removal_shows_while_another_slot_is_busy(start):
    bench = start("-r csb6 -c iso14443-4a -c contact=sam-t1")
    bench.connect()
    bench("fault", "busy=3000000")
    call = send_in_background(bench, bench.connect(1))
    bench("remove")
    assert not bench.present() and not call.done()
    bench("remove", "contact")


def test_a_packet_that_a_stalled_host_left_unfinished_is_sent_again(start, monkeypatch, tmp_path):
    flags = ["-D_GNU_SOURCE", "-shared", "-fPIC"]
    shim = compile_c("tests/e2e/support/stalled_write.c", tmp_path / "stall.so", *flags)
    monkeypatch.setenv("LD_PRELOAD", str(shim), prepend=":")
    bench = start("-r multi-iso -c iso14443-4a")
    data = "5A " * 100 + "A5 " * 100  # the shim stalls pcscd at the first piece of A5
    assert bench.connect().send(f"80 EE 00 00 C8 {data}") == f"{data}90 00"

    wire = bench.wire()
    [whole] = [at for at, line in enumerate(wire) if "80 EE 00 00 C8" in line.message]
    refusals = [line.message.status for line in wire[:whole] if line.direction == FROM_READER]
    assert NO_DATA_FROM_HOST in refusals
    assert len(bench.journal()) == 1


def test_a_swap_in_the_middle_of_a_reset_on_the_multi_iso(start):
    bench = start("-r multi-iso -c iso14443-4a")
    card = bench.connect()
    bench("fault", "delay=1500", "--on", "power-off")
    reset = in_background(card.reset)
    eventually(lambda: bench.count("FE 02 00 FE"))
    bench("insert", "iso14443-4a")
    assert isinstance(reset.exception(), PcscError) and attempt(lambda: use(card)) is None
    assert bench.events() == 2 and bench.journal() == []


def test_a_random_uid_is_no_swap(start):
    bench = start("-r multi-iso -c iso14443-4a:08112233")
    card = bench.connect()
    bench("fault", "delay=1500", "--on", "power-off")
    reset = in_background(card.reset)
    eventually(lambda: bench.count("FE 02 00 FE"))
    bench("insert", "--no-wait", "iso14443-4a:08445566")
    reset.result()
    assert bench.events() == 0
