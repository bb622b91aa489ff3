"""On two-wire RS-485, only one side may send at a time."""

import pytest
from smartcard import scard

from bench import fails_with

HALF_DUPLEX = "half_duplex = yes"


@pytest.mark.parametrize("model", ["k663", "m519-serial"])
@pytest.mark.parametrize("settings, collides", [("", True), (HALF_DUPLEX, False)])
def test_no_notification_and_no_keep_alive_crosses_a_reply(start, model, settings, collides):
    bench = start(f"-r {model}", settings=settings)
    bench("insert", "iso14443-4a")
    card = bench.connect(0)
    before = bench.signs()["collisions"]
    bench("fault", "delay=2500")
    assert card.send("80 EE 00 00 01 42") == "42 90 00"
    assert (before > 0, bench.signs()["collisions"] > before) == (collides, collides)
    bench("remove")


@pytest.mark.parametrize("disposition", [scard.SCARD_LEAVE_CARD, scard.SCARD_UNPOWER_CARD])
def test_a_swap_is_seen_with_no_notification(start, disposition):
    bench = start("-r k663 -c iso14443-4a", settings=HALF_DUPLEX)
    old = bench.connect()
    bench.connect().close(disposition)
    bench.await_steady_state()
    bench("insert", "iso14443-4a")
    assert bench.events() == 2
    with fails_with("REMOVED_CARD"):
        old.send("80 EE 00 00")


@pytest.mark.parametrize("settings, requests", [("", 1), (HALF_DUPLEX, 0)])
def test_a_multi_iso_is_sent_nothing_during_a_slow_command(start, settings, requests):
    bench = start("-r multi-iso -c iso14443-4a", settings=settings)
    card = bench.connect()
    parameters_request = "0D 0A 01 00 FF 80"
    before = bench.count(parameters_request)
    bench("fault", "delay=5000")
    assert card.send("80 EE 00 00 01 42") == "42 90 00"
    card.send("80 EE 00 00")  # the driver first gets back in step, if it has asked meanwhile
    assert min(bench.count(parameters_request) - before, 1) == requests
