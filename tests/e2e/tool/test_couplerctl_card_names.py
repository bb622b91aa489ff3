"""The names that cards tell, beyond their ATRs."""

import json

import pytest

from card_images import insert_changed
from couplerctl import Couplerctl

NAMES = {
    "ntag213": "NTAG213",
    "ntag216": "NTAG216",
    "ultralight-ev1-48": "MIFARE Ultralight EV1",
    "ultralight": "MIFARE Ultralight",
    "desfire-ev1": "MIFARE DESFire EV1 4K",
    "iso14443-4a": "contactless processor card",
}


def listed_name(ctl):
    return json.loads(ctl("list --json -r contactless"))[0]["card"]


@pytest.mark.parametrize("model", ["csb6", "multi-iso", "acr122u", "acr1252u"])
def test_list_asks_a_card_that_no_program_uses(start, model):
    bench = start(f"-r {model}")
    ctl = Couplerctl(bench)
    for kind, name in NAMES.items():
        bench("insert", kind)
        events = bench.events()
        assert listed_name(ctl) == name
        assert f"present: {name}\n" in ctl("list")
        assert bench.events() == events, "the card seemed to leave"


def test_dump_and_ndef_name_the_chip_and_watch_does_on_request(start):
    bench = start("-r csb6 -c ntag215")
    ctl = Couplerctl(bench)
    assert "NTAG215" not in ctl("watch -n 1")
    assert bench.count("FF FE") == 0
    assert ": NTAG215, UID" in ctl("watch -n 1 --identify")
    assert ctl("dump").startswith("NTAG215, UID")
    assert json.loads(ctl("ndef read --json"))["card"] == "NTAG215"


@pytest.mark.parametrize("kind", ["ntag213", "desfire-ev1"])
def test_a_card_in_another_programs_hands_gets_no_question(start, kind):
    bench = start(f"-r csb6 -c {kind}")
    ctl = Couplerctl(bench)
    bench.connect()
    before = len(bench.apdus())
    assert listed_name(ctl) != NAMES[kind]
    ctl("watch -n 1 --identify")
    assert [apdu for apdu, _ in bench.apdus()[before:]] == ["FF CA 00 00 00"]


def test_a_tag_keeps_its_login_through_the_question(start):
    bench = start("-r csb6")
    ctl = Couplerctl(bench)
    insert_changed(bench, "ntag213", {164: "04000004 80050000 12345678"})
    ctl("send FFFE0108051B12345678")
    assert listed_name(ctl) == "NTAG213"
    ctl("send FFB0000404")


def test_a_card_with_another_atr_gets_no_desfire_command(start):
    bench = start("-r csb6 -c iso14443-4b")
    assert listed_name(Couplerctl(bench)) == "contactless processor card"
    assert bench.journal() == []


def test_a_reader_that_a_session_would_spoil_gets_none(start):
    bench = start("-r acr1281u-c1 -c ntag213")
    assert listed_name(Couplerctl(bench)) == "MIFARE Ultralight"
    assert bench.count("FF C2") == 0
