"""Where the simulated firmware families differ, as libccid and acsccid see it.

The values come from the sources that sim/firmwares/*/variants.c name.
"""

import pytest

from pcsc import control_code, text_hex
from peer_drivers import contactless
from signs import beeps_at_a_card

DONE = "C0 03 00 90 00"


def escapes(bench, model):
    """Plays a dialogue of escapes through the code that both peers take."""
    direct = bench.direct(contactless(model))
    return lambda dialogue: direct.play(
        dialogue, lambda data: direct.control(control_code(1), data)
    )


def test_a_springcore_names_its_keys_in_p2(peer):
    bench = peer("puck", "-c classic-1k")
    bench.connect(0).play(
        f"""
        FF 82 00 1F 06 {"FF" * 6}      -> 90 00
        FF 86 00 1F 05 01 00 04 60 00  -> 90 00
        FF 86 00 1F 05 01 00 04 61 00  -> 90 00
        FF 86 00 05 05 01 00 04 60 00  -> 69 82
        FF 86 00 00 05 01 00 04 60 1F  -> 6A 80
        FF 82 00 05 10 {"5A" * 16}     -> 90 00
        FF 82 00 20 06 {"FF" * 6}      -> 69 88
        FF 82 20 03 06 {"FF" * 6}      -> 69 88
        FF 82 20 2F 06 {"FF" * 6}      -> 90 00
        FF 86 20 2F 05 01 00 04 60 00  -> 90 00
        FF D6 00 04 20 {"00" * 32}     -> 67 00
        FF F3 00 08 10                 -> {"00" * 16} 90 00
        FF F3 00 08 02 00 1F 10        -> 67 00
        """
    )
    assert bench.signs()["memory_writes"] == 1


def test_a_springcore_has_its_own_control_commands(peer):
    bench = peer("puck")
    escapes(bench, "puck")(
        f"""
        FF F0 58 20 01 01         -> {text_hex("SpringCard")} 90 00
        FF F0 00 58 02 20 01 00   -> {text_hex("SpringCard")} 90 00
        58 1E 01 00               -> 64
        58 0D B2 A0               -> 64
        58 8D B2 A0               -> 64
        58 91 FF 00 00            -> 00
        58 93 EA 60               -> 00
        58 81 02 BF               -> 00
        58 82 02 BF A0            -> 00
        58 81 02 BF               -> 00 A0
        A0 F0 58 90 01 60         -> 64
        58 8F                     -> 00
        A0 F0 58 90 01 60         -> 90 00
        """
    )
    signs = bench.signs()
    assert signs["leds"] == {"red": "on", "green": "off", "blue": "off"}
    assert (signs["buzzing"], signs["memory_writes"]) == (True, 1)


@pytest.mark.parametrize("value, signals", [("00", []), ("01", ["card"])])
def test_58_9b_switches_a_springcore_s_beep_and_lights_together(peer, value, signals):
    bench = peer("puck")
    escapes(bench, "puck")(f"58 9B 00 -> 00\n58 9B {value} -> 00")
    assert beeps_at_a_card(bench) == bool(signals)
    assert bench.signs()["light_signals"] == signals


@pytest.mark.parametrize("version, has_iso15693", [("1.47", False), ("1.50", True)])
def test_an_old_csb6_lacks_what_later_versions_added(peer, version, has_iso15693):
    bench = peer(f"csb6:{version}", "-c classic-1k")
    bench.connect(0).play(
        f"""
        FF 86 00 00 05 01 00 04 60 00   -> 6A 81
        FF FB 01 00 00                  -> 6A 81
        FF FE 01 00 02 30 04 00         -> 6A 81
        FF F5 C1 04 04 00 00 00 01      -> 6A 81
        FF CA F1 00 00                  -> 6B 00
        FF F3 00 04 02 60 00 10         -> 67 00
        FF F3 00 04 06 {"FF" * 6} 10    -> {"00" * 16} 90 00
        """
    )
    escapes(bench, "csb6")(f"58 20 05 -> 00 {text_hex(version)}")
    for card, is_seen in ("icode-sli", has_iso15693), ("topaz", False):
        bench("remove")
        bench("insert", card)
        assert bench.signs()["slots"][0]["present"] == is_seen


@pytest.mark.parametrize("model", ["csb6", "h663", "h512", "nfc-roll"])
def test_no_usb_coupler_has_temporary_registers(peer, model):
    escapes(peer(model), model)("58 8D CC 00 -> 64")


@pytest.mark.parametrize(
    "model, usual, without_card_beep, first_led",
    [
        ("acr1281u-c1", "FB", "EB", "red"),
        ("acr1252u", "7F", "77", "red"),
        ("acr1552u", "2F", "27", "blue"),
    ],
)
def test_the_behaviour_byte_and_the_leds(peer, model, usual, without_card_beep, first_led):
    bench = peer(model)
    lights = bench.signs()["light_signals"]
    assert beeps_at_a_card(bench) and len(lights) == 3
    escapes(bench, model)(
        f"""
        E0 00 00 21 00                     -> E1 00 00 00 01 {usual}
        E0 00 00 21 01 {without_card_beep} -> E1 00 00 00 01 {without_card_beep}
        E0 00 00 29 01 01                  -> E1 00 00 00 01 01
        """
    )
    assert not beeps_at_a_card(bench)
    signs = bench.signs()
    assert (signs["light_signals"], signs["memory_writes"]) == (lights, 1)
    assert signs["leds"][first_led] == "on"


@pytest.mark.parametrize(
    "model, escape",
    [
        ("acr1281u-c1", "E0 00 00 0A 00"),
        ("acr1281u-c1", "E0 00 00 20 01 01"),
        ("acr1252u", "E0 00 00 DA 02 31 32"),
        ("acr1552u", "E0 00 00 F0 02 00 01"),
        ("puck", "58 83"),
        ("puck", "5D 09"),
    ],
)
def test_a_lasting_write_is_counted(peer, model, escape):
    bench = peer(model)
    bench.direct(contactless(model)).control(control_code(1), escape)
    assert bench.signs()["memory_writes"] == 1


@pytest.mark.parametrize(
    "model, status, pages",
    [("acr128u", "90 00", 4), ("acr122u", "90 00", 1), ("acr1252u", "63 00", 0)],
)
def test_sixteen_bytes_for_a_type_2_tag(peer, model, status, pages):
    peer(model, "-c ultralight").connect(contactless(model)).play(
        f"""
        FF D6 00 04 10 {"5A" * 16} -> {status}
        FF B0 00 04 10             -> {"5A" * 4 * pages} {"00" * 4 * (4 - pages)} 90 00
        """
    )


def test_the_acr1552u_speaks_iso_15693(peer):
    write = "95 07 02 21 06 05 06 07 08"
    peer("acr1552u", "-c icode-sli").connect(0).play(
        f"""
        FF D6 00 05 04 01 02 03 04  -> 90 00
        FF FB 00 00 02 20 05        -> 01 02 03 04 90 00
        FF C2 00 00 02 81 00        -> {DONE} 90 00
        FF C2 00 02 04 8F 02 02 03  -> {DONE} 90 00
        FF C2 00 01 09 {write}      -> C0 03 01 64 01 90 00
        FF B0 00 05 08              -> 01 02 03 04 05 06 07 08 90 00
        FF C2 00 01 10 5F 46 04 40 42 0F 00 {write} -> {DONE} 92 01 00 96 02 00 00 97 01 00 90 00
        """
    )


@pytest.mark.parametrize(
    "version, session, read",
    [("5.03", "6A 81", "00 00 00 00 90 00"), ("5.06", f"{DONE} 90 00", "63 00")],
)
def test_the_acr1281u_has_a_transparent_session_from_5_06(peer, version, session, read):
    peer(f"acr1281u-c1:{version}", "-c ultralight").connect(1).play(
        f"FF C2 00 00 04 81 00 82 00 -> {session}\nFF B0 00 04 04 -> {read}"
    )
