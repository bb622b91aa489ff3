"""`beep` and `couplerctl config set` have the effect that they promise, as the simulator shows it."""

import pytest

from couplerctl import Couplerctl
from signs import beeps_at_a_card, finds, lights
from sweep import FAMILIES, FAMILY_OF

CSB6 = FAMILIES["CSB6"].split()
OLD_CSB6 = FAMILIES["CSB6-old"].split()
K663 = ["k663", "twistywriter"]
H_SERIES = ["h663", "h512", "nfc-roll"]
SPRINGCORE = [*FAMILIES["SpringCore"].split(), "m519-serial"]
ACR1251 = FAMILIES["ACR1251"].split()
MULTI_ISO = ["multi-iso", "multi-iso-usb"]
SERIAL = [*K663, "m519-serial", "multi-iso"]
# The behaviour byte is stored, so `beep` has to write it.
STORING = [
    m for m, family in FAMILY_OF.items() if m.startswith("acr") and m not in ["acr122u", *ACR1251]
]


def restart(bench):
    bench("unplug")
    bench("plug")
    if bench.signs()["model"] in SERIAL:
        bench.await_link()


def reopen_with(start, bench, settings):
    """A USB reader keeps what it has stored. A serial one gets new settings only with a new pcscd."""
    model = bench.signs()["model"]
    if model in SERIAL:
        assert bench.signs()["memory_writes"] == 0
        return start(f"-r {model}", settings=settings)
    (bench.trace.parent / "settings").write_text(settings)
    restart(bench)
    return bench


@pytest.mark.parametrize(
    "model", [*CSB6, *OLD_CSB6, *K663, *H_SERIES, *SPRINGCORE, "acr122u", *STORING]
)
def test_the_beep_stops_and_returns(start, model):
    bench = start(f"-r {model}", settings="")
    usual = lights(bench)
    assert beeps_at_a_card(bench)

    bench = reopen_with(start, bench, "beep = off")
    assert not beeps_at_a_card(bench)
    # A SpringCore's only switch that is not stored, 58 9B, also stops its light signals.
    assert lights(bench) == ({**usual, "light_signals": []} if model in SPRINGCORE else usual)

    bench = reopen_with(start, bench, "beep = on")
    assert beeps_at_a_card(bench)
    assert lights(bench) == usual
    assert bench.signs()["memory_writes"] == (2 if model in STORING else 0)


@pytest.mark.parametrize("model", [*ACR1251, "acr1281u-c1:1.03", *MULTI_ISO])
def test_where_no_source_tells_how_beep_writes_nothing_and_says_so(start, model):
    bench = start(f"-r {model}", settings=f"beep = {'on' if model in MULTI_ISO else 'off'}")
    assert bench.logged("beep")
    assert bench.count("E0 00 00 21") == bench.signs()["memory_writes"] == 0


def configure(bench, arguments):
    """A saved setting counts from the reader's next start."""
    Couplerctl(bench)(f"config set {arguments}")
    if "--save" in arguments:
        restart(bench)


@pytest.mark.parametrize(
    "model, setting, field, card",
    [
        *[(model, "--save protocols", "topaz", "topaz") for model in CSB6 + K663],
        *[(model, "protocols", "topaz", "topaz") for model in K663],
        ("csb6", "--save protocols", "iso15693", "icode-sli"),
        ("k663", "protocols", "felica", "felica-lite"),
        ("acr128u", "protocols", "iso14443b", "iso14443-4b"),
        ("acr122u", "polling", "topaz", "topaz"),
        ("multi-iso", "protocols", "iso15693", "icode-sli"),
        ("multi-iso", "--save protocols", "iso15693", "icode-sli"),
    ],
)
def test_a_card_type_vanishes_and_returns(start, model, setting, field, card):
    bench = start(f"-r {model}", settings="escape = all")
    configure(bench, f"{setting} {field}=off")
    assert not finds(bench, card) and finds(bench, "ultralight")
    configure(bench, f"{setting} {field}=on")
    assert finds(bench, card)
    assert bench.signs()["memory_writes"] == (2 if "--save" in setting else 0)


@pytest.mark.parametrize(
    "model, setting, off, on",
    [
        *[(model, "--save signals", "beep=0", "beep=8") for model in CSB6 + K663],
        ("k663", "signals", "beep=0", "beep=8"),
        ("acr128u", "--save signals", "card-beep=off", "card-beep=on"),
        ("acr122u", "card-beep", "00", "FF"),
    ],
)
def test_the_configured_beep_stops_and_the_leds_stay(start, model, setting, off, on):
    bench = start(f"-r {model}", settings="escape = all")
    usual = lights(bench)
    configure(bench, f"{setting} {off}")
    assert (beeps_at_a_card(bench), lights(bench)) == (False, usual)
    configure(bench, f"{setting} {on}")
    assert (beeps_at_a_card(bench), lights(bench)) == (True, usual)


@pytest.mark.parametrize("model", ["csb6", "k663"])
def test_leds_off_sets_the_bit_that_each_manual_gives(start, model):
    bench = start(f"-r {model}", settings="escape = all")
    configure(bench, "--save signals leds=off")
    assert bench.signs()["light_signals"] == [] and beeps_at_a_card(bench)


@pytest.mark.parametrize("model", STORING)
def test_without_automatic_polling_no_card_is_found(start, model):
    bench = start(f"-r {model}")
    configure(bench, "--save polling automatic=off")
    assert not finds(bench, "ultralight")
    configure(bench, "--save polling automatic=on")
    assert finds(bench, "ultralight")


@pytest.mark.parametrize("model", OLD_CSB6 + H_SERIES)
def test_the_interpreter_moves_to_the_configured_class(start, model):
    bench = start(f"-r {model}", settings="escape = all")
    configure(bench, "--save apdu-class A0")
    bench("insert", "classic-1k:11223344")
    bench.connect().play("A0 CA 00 00 00 -> 11 22 33 44 90 00")


@pytest.mark.parametrize("model", OLD_CSB6 + H_SERIES + SPRINGCORE + ACR1251 + ["multi-iso-usb"])
def test_where_the_layout_is_unknown_config_set_writes_nothing(start, model):
    bench = start(f"-r {model}", settings="escape = all")
    attempts = ["protocols topaz=off", "protocols 0001", "signals beep=0", "signals 00"]
    for arguments in attempts + ["polling 8E"] * (model in ACR1251):
        assert Couplerctl(bench).run(f"config set --save {arguments}").returncode != 0, arguments
    assert bench.signs()["memory_writes"] == 0
    assert [bench.count(write) for write in ("58 0D", "58 82", "E0 00 00 23 01")] == [0, 0, 0]
