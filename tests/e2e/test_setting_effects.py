"""`beep` and `couplerctl config set` have the effect that they promise, as the simulator shows it."""

import pytest

from couplerctl import Couplerctl
from sweep import FAMILIES, FAMILY_OF

CSB6 = FAMILIES["CSB6"].split()
OLD_CSB6 = FAMILIES["CSB6-old"].split()
K663 = ["k663", "twistywriter"]
H_SERIES = ["h663", "h512", "nfc-roll"]
SPRINGCORE = [*FAMILIES["SpringCore"].split(), "m519-serial"]
ACR1251 = FAMILIES["ACR1251"].split()
MULTI_ISO = ["multi-iso", "multi-iso-usb"]
# The behaviour byte is stored, so `beep` has to write it.
STORING = [m for m, family in FAMILY_OF.items() if m.startswith("acr") and m not in ["acr122u", *ACR1251]]


def beeps_at_a_card(bench):
    before = bench.signs()["beeps"]
    bench("insert", "ultralight")
    bench("remove")
    return bench.signs()["beeps"] > before


def finds(bench, card):
    bench("insert", card)
    [slot] = [slot for slot in bench.signs()["slots"] if slot["slot"] == "contactless"]
    bench("remove")
    return slot["present"]


def lights(bench):
    return {name: bench.signs()[name] for name in ("leds", "light_signals")}


def restart(bench):
    bench("unplug")
    bench("plug")
    bench.await_link()


def reopen_with(bench, settings):
    """The reader keeps what it has stored."""
    (bench.trace.parent / "settings").write_text(settings)
    restart(bench)


@pytest.mark.parametrize("model", [*CSB6, *OLD_CSB6, *K663, *H_SERIES, *SPRINGCORE, "acr122u", *STORING])
def test_the_beep_stops_and_returns(start, model):
    bench = start(f"-r {model}", settings="")
    usual = lights(bench)
    assert beeps_at_a_card(bench)

    reopen_with(bench, "beep = off")
    assert not beeps_at_a_card(bench)
    # A SpringCore's only switch that is not stored, 58 9B, also stops its light signals.
    assert lights(bench) == ({**usual, "light_signals": []} if model in SPRINGCORE else usual)

    reopen_with(bench, "beep = on")
    assert beeps_at_a_card(bench)
    assert lights(bench) == usual
    assert bench.signs()["memory_writes"] == (2 if model in STORING else 0)


@pytest.mark.parametrize("model", ACR1251 + MULTI_ISO)
def test_where_no_source_tells_how_beep_writes_nothing_and_says_so(start, model):
    bench = start(f"-r {model}", settings="beep = off")
    assert bench.logged("beep")
    assert bench.count("E0 00 00 21") == bench.signs()["memory_writes"] == 0
