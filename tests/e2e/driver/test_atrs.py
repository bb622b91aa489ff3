"""What ATR an application sees."""

import pytest

from bench import CLASSIC_1K_ATR, FOUR_READERS, storage_atr

STANDARD = {
    "iso14443-4a": "3B 81 80 01 80 80",
    "iso14443-4b": "3B 88 80 01 12 53 54 4E 33 81 C3 00 23",
    "classic-1k": CLASSIC_1K_ATR,
    "ultralight": "3B 8F 80 01 80 4F 0C A0 00 00 03 06 03 00 03 00 00 00 00 68",
}


@pytest.mark.parametrize("model", FOUR_READERS + ["multi-iso-usb", "e663"])
def test_a_card_has_one_atr_on_every_reader(start, model):
    bench = start(f"-r {model}")
    bench.await_steady_state()
    for kind, atr in STANDARD.items():
        bench("insert", kind)
        assert bench.atr() == atr
        bench("remove")
    # Only the ACR128U's two are in doubt.
    asked = bench.count("FF CA 01 00 00") + bench.count("FF CA 00 00 00")
    assert asked == (2 if model == "acr128u" else 0)


def test_atr_reader_gives_those_of_the_acr128u_manual(start):
    bench = start("-r acr128u", settings="atr = reader")
    bench.await_steady_state()
    bench("insert", "iso14443-4a")
    assert bench.atr() == "3B 86 80 01 06 75 77 81 02 80 00"
    bench("insert", "iso14443-4b:12234556")
    assert bench.atr() == "3B 8C 80 01 50 12 23 45 56 12 53 54 4E 33 81 C3 55"
    assert bench.count("FF CA") == 0


def test_historical_bytes_that_look_like_an_ats_stay(start, tmp_path):
    (tmp_path / "card").write_text("card: iso14443-4a\nats: 08 75 77 81 02 03 01 02\n")
    bench = start("-r acr128u")
    bench("fault", "replace=3B83800103010202", "--on", "power-on")  # as newer firmware gives it
    bench("insert", tmp_path / "card")
    assert bench.atr() == "3B 83 80 01 03 01 02 02"


@pytest.mark.parametrize("sak, name", [("88", "00 01"), ("11", "00 39"), ("40", "FF 40")])
def test_an_acs_name_becomes_the_registered_one(start, tmp_path, sak, name):
    (tmp_path / "card").write_text(f"card: iso14443-3a\nsak: {sak}\n")
    assert start(f"-r acr128u -c {tmp_path}/card").atr() == storage_atr(f"03 {name}")
    bench = start(f"-r acr128u -c {tmp_path}/card", settings="atr = reader")
    assert bench.atr() == storage_atr(f"03 FF {sak}")


def test_an_old_springcard_name_becomes_the_registered_one(start):
    bench = start("-r csb6")
    bench("fault", f"replace={storage_atr('06 FF B4')}", "--on", "power-on")
    bench("insert", "sri512")
    assert bench.atr() == storage_atr("06 00 07")


@pytest.mark.parametrize("given", ["", "3B8F8001", "AABBCCDDEEFF"])
@pytest.mark.parametrize(
    "model, kind, atr",
    [("k663", kind, atr) for kind, atr in STANDARD.items()]
    + [
        ("acr128u", "iso14443-4a", STANDARD["iso14443-4a"]),
        ("multi-iso", "icode-sli", storage_atr("0B 00 14")),
        ("multi-iso", "classic-1k", "3B 80 80 01 01"),
    ],
)
def test_a_malformed_atr_is_made_from_what_the_reader_can_tell(start, model, kind, atr, given):
    bench = start(f"-r {model}")
    bench("fault", f"replace={given}", "--on", "power-on")
    bench("insert", kind)
    assert bench.atr() == atr
    assert bench.connect().send("FF CA 00 00 00").endswith("90 00")
    assert len(bench.logged("generic ATR")) == (atr == "3B 80 80 01 01")


def test_a_contact_atr_is_never_touched(start):
    bench = start("-r acr128u")
    bench("fault", "replace=3B86800106757781028000", "--on", "power-on")
    bench("insert", "contact=sam")
    assert bench.atr(0) == "3B 86 80 01 06 75 77 81 02 80 00"
