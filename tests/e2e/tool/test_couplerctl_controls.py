"""couplerctl's led, beep, field, slot, config and key. Bytes on the wire are the manuals'."""

import re

import pytest

from bench import eventually
from couplerctl import Couplerctl

ACS = ["acr128u", "acr122u", "acr1281u-c1", "acr1252u", "acr1552u"]
SPRINGCARD = ["csb6", "k663", "h663", "puck", "m519-serial"]
ALL_ESCAPES = "escape = all"
KEY = "A1 B2 C3 D4 E5 F6"


def begin(start, options, settings=None):
    bench = start(f"-r {options}", settings=settings)
    return bench, Couplerctl(bench)


@pytest.mark.parametrize("model", SPRINGCARD + ACS)
def test_leds_and_buzzer(start, model):
    bench, ctl = begin(start, model)
    other = "blue" if model == "acr1552u" else "red"
    for line, *states in ((other, "on", "off"), (f"GREEN=on {other}=off", "off", "on")):
        assert ctl(f"led {line}") == ""
        assert [bench.signs()["leds"][colour] for colour in (other, "green")] == states
    ctl("led off")
    assert bench.signs()["leds"]["green"] == "off"
    ctl("beep")
    assert bench.signs()["beeps"] == 1
    assert bench.log() == []


@pytest.mark.parametrize(
    "model, line, sent",
    [
        ("csb6", "led red=blink green=fast blue=heartbeat", "58 1E 02 04 05"),
        ("csb6", "led auto", "58 1E 03 03 03"),
        ("k663", "led auto", "58 1E"),
        ("k663", "beep 300", "58 1C 01 2C"),
        ("k663", "beep auto", "58 1C"),
        ("puck", "led green", "58 92 00 01 00 00"),
        ("puck", "beep 300", "58 93 01 2C"),
        ("puck", "led auto", "58 9B 01"),
        ("acr128u", "beep 55", "E0 00 00 28 01 06"),
        ("acr122u", "beep 200", "FF 00 40 00 04 02 00 01 01"),
        ("acr128u", "slot -r contact refresh", "E0 00 00 2D 01 01"),
        ("acr128u", "config set protocols iso14443b=off", "E0 00 00 20 02 01 FF"),
        ("acr128u", "config set --save error-handling 11", "E0 00 00 2C 01 11"),
        ("acr128u", "config set --save transceiver gain=3", "E0 00 00 20 04 06 33 07 4B"),
        ("acr128u", "config set --save modulation cond-b2=0x34", "FF 06 34 FF 06 3F 9F 06 05 9F"),
        ("acr122u", "config set card-beep 00", "FF 00 52 00 00"),
        ("acr122u", "config set polling topaz=off", "FF 00 51 FB 00"),
        ("k663", "config set polling system-code=0x12FC", "58 8D B4 00 00 12 FC 00"),
        ("k663", "config set signals leds=off beep=0", "58 8D CC 00"),
        ("csb6", "config set --save signals leds=off beep=0", "58 0D CC 80"),
        ("csb6", "config set --save mode no-serial-number=on", "58 0D C0 82"),
        ("multi-iso", "config set on-metal enabled=on", "92 01"),
    ],
)
def test_what_is_sent(start, model, line, sent):
    bench, ctl = begin(start, model, ALL_ESCAPES if model == "csb6" else None)
    ctl(line)
    assert bench.count(sent) == 1


@pytest.mark.parametrize(
    "model, lines",
    [
        ("multi-iso", ["led red", "beep", "field off"]),
        (
            "multi-iso-usb",
            ["led red", "beep", "field on", "slot stop", "config list", "key load 0"],
        ),
        ("acr128u", ["led blue", "led red=blink", "led auto", "beep auto", "slot -r contact stop"]),
        ("acr1252u", ["key load 0", "slot stop", "field off"]),
        ("acr1251 -c ultralight", ["field off"]),
        ("csb6", ["key load 0 --type desfire"]),
        ("puck", ["config list", "key load 3", "led red=blink"]),
        ("h512", ["key load 0"]),
        ("acr1552u", ["led red"]),
        ("csb6:1.50", ["field off"]),
    ],
)
def test_a_reader_that_lacks_a_command_says_so(start, model, lines):
    _, ctl = begin(start, model)
    for line in lines:
        assert "has no command for" in ctl.error(line)


def test_a_tone_that_is_too_long_for_the_reader(start):
    assert "longest tone is 2540 ms" in begin(start, "acr128u")[1].error("beep 2550")


@pytest.mark.parametrize("model", SPRINGCARD + ACS)
def test_field(start, model):
    bench, ctl = begin(start, f"{model} -c ultralight")
    ctl("field off")
    assert bench.signs()["field"] is False
    ctl("field on")
    assert bench.signs()["field"] is True
    eventually(lambda: ctl.run("send -r contactless FFCA000000").returncode == 0)


@pytest.mark.parametrize("model", ["csb6", "k663", "acr128u", "multi-iso"])
def test_a_contactless_slot_stops_starts_and_refreshes(start, model):
    bench, ctl = begin(start, f"{model} -c ultralight")
    ctl("slot stop")
    bench.await_card(False)
    ctl("slot start")
    bench.await_card()
    events = bench.events()
    ctl("slot refresh")
    # The driver shows a refresh as a swap, and the ACR128U's own notification can show a second.
    added = (2, 4) if model == "acr128u" else (2,)
    eventually(lambda: bench.events() - events in added and bench.present() is True)


def test_the_acr122us_slot_stops_with_its_field(start):
    """libnfc keeps its connection while the field is off, so the reader reports no removal."""
    bench, ctl = begin(start, "acr122u -c ultralight")
    ctl("slot stop")
    assert not bench.signs()["field"] and ctl.run("send FFB0000404").returncode != 0
    for action in ("start", "refresh"):
        ctl(f"slot {action}")
        assert bench.signs()["field"] and ctl.run("send FFB0000404").returncode == 0


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_a_sam_slot_stops_starts_and_refreshes(start, model):
    bench, ctl = begin(start, f"{model} -c ultralight -c sam=sam")
    ctl("slot -r 2 stop")
    bench.await_card(False, slot=2)
    assert bench.present()
    for action in ("start", "refresh"):
        ctl(f"slot -r 2 {action}")
        eventually(lambda: ctl.run("send -r 2 0084000008").returncode == 0)


@pytest.mark.parametrize("model", ["csb6", "k663", "multi-iso"] + ACS)
def test_each_listed_setting_can_be_read_and_that_writes_nothing(start, model):
    bench, ctl = begin(start, model)
    lines = ctl("config list").splitlines()
    assert lines
    for line in lines:
        name = line.split()[0]
        if "write-only" in line:
            assert "can only be set" in ctl.error(f"config get {name}")
        else:
            assert ctl(f"config get {name}").startswith(f"{name} = ")
    assert 'has no "colour"' in ctl.error("config get colour")
    assert (bench.signs()["memory_writes"], bench.log()) == (0, [])


def fields_of(output):
    return dict(line.split()[:2] for line in output.splitlines()[2:])


@pytest.mark.parametrize(
    "model, name, value, fields",
    [
        ("csb6", "signals", "08 (default)", {"beep": "8", "leds": "on"}),
        ("k663", "signals", "88 (default)", {"beep": "8", "leds": "on"}),
        ("k663", "protocols", "F7 FF (default)", {"kovio": "off", "felica": "on"}),
        ("csb6", "speeds", "11 11 (default)", {"a-to-card-212": "on", "b-from-card-424": "off"}),
        ("acr128u", "polling", "8F", {"automatic": "on", "interval": "250", "test-mode": "off"}),
        ("acr128u", "speed", "02", {"highest": "424"}),
        ("multi-iso", "protocols", "13", {"iso14443a": "on", "iso15693": "on"}),
    ],
)
def test_bits_are_decoded(start, model, name, value, fields):
    output = begin(start, model)[1](f"config get {name}")
    assert output.startswith(f"{name} = {value}\n")
    assert fields.items() <= fields_of(output).items()


@pytest.mark.parametrize(
    "model, name", [("k663", "protocols"), ("multi-iso", "protocols"), ("acr122u", "polling")]
)
def test_set_is_temporary_and_takes_effect(start, model, name):
    bench, ctl = begin(start, f"{model} -c ultralight")
    assert "until the reader restarts" in ctl(f"config set {name} iso14443a=off")
    bench.await_card(False)
    assert bench.signs()["memory_writes"] == 0
    bench("unplug")
    bench("plug")
    bench.await_card()


@pytest.mark.parametrize(
    "model, name, field",
    [
        ("csb6", "protocols", "iso15693=off"),
        ("k663", "protocols", "iso15693=off"),
        ("acr128u", "signals", "card-beep=off"),
        ("acr1281u-c1", "polling", "interval=1000"),
        ("acr1252u", "polling", "interval=500"),
        ("multi-iso", "speeds", "type-b=424"),
        ("multi-iso", "options", "no-storage-cards=on"),
    ],
)
def test_save_writes_once(start, model, name, field):
    bench, ctl = begin(start, model, ALL_ESCAPES)
    assert "Saved." in ctl(f"config set --save {name} {field}")
    assert "nothing was written" in ctl(f"config set --save {name} {field}")
    assert bench.signs()["memory_writes"] == 1
    key, value = field.split("=")
    assert fields_of(ctl(f"config get --saved {name}"))[key] == value


def test_default_erases_a_springcard_register(start):
    bench, ctl = begin(start, "csb6", ALL_ESCAPES)
    assert "nothing was written" in ctl("config set --save speeds default")
    ctl("config set --save speeds 0x3333")
    ctl("config set --save speeds default")
    assert ctl("config get speeds").startswith("speeds = 11 11 (default)")
    assert bench.signs()["memory_writes"] == 2


def test_the_multi_iso_keeps_its_records_low_byte_first(start):
    _, ctl = begin(start, "multi-iso", ALL_ESCAPES)
    ctl("config set debounce ms=300")
    ctl("config set --save options transparent-desfire=on")
    assert ctl("config get rf-record").split()[2:][50:52] == ["2C", "01"]
    assert ctl("config get --saved rf-record").split()[2:][50:52] == ["00", "00"]
    assert ctl("config get firmware-record").split()[2:][28:32] == ["04", "00", "00", "00"]


@pytest.mark.parametrize("model", ["csb6", "k663", "multi-iso"])
def test_a_refused_save_explains_the_escape_setting(start, model):
    bench, ctl = begin(start, model)
    error = ctl.error("config set --save protocols iso14443b=off")
    assert re.search("driver refused.*`escape = all` in ifd-coupler.conf", error)
    assert bench.signs()["memory_writes"] == 0


@pytest.mark.parametrize(
    "model, refusals",
    [
        (
            "csb6",
            {
                "--save mode 03": "ruins it",
                "--save mode interface=legacy": "out of PC/SC",
                "--save speeds 9111": "must be 0",
                "--save tcl-options 00030301": "must be 00",
                "--save protocols FF": "4 hex digits",
                "--save protocols felica=on": 'no field "felica"',
                "--save signals beep=64": "from 0 to 63",
                "--save signals leds=dim": "one of: on off",
                "signals 00": "add --save",
            },
        ),
        (
            "multi-iso",
            {
                "--save rf-record 800000" + "00" * 125: "can ruin the reader",
                "--save firmware-record 210001" + "00" * 29: "starts with its length",
                "--save a106 conductance=64": "up to 3F",
                "--save on-metal 01": "leave out --save",
                "a106 default": "no default",
            },
        ),
        ("h663", {"--save protocols topaz=off": "unknown", "--save signals 00": "unknown"}),
        ("nfc-roll", {"--save signals beep=0": "unknown"}),
        ("acr1251", {"--save polling 8E": "unknown"}),
        ("csb6:1.47", {"--save protocols FFFE": "came with 1.52"}),
        ("acr128u", {"--save speed 04": "00 to 03, or FF", "polling 8E": "add --save"}),
    ],
)
def test_bad_and_ruinous_values_never_reach_the_reader(start, model, refusals):
    bench, ctl = begin(start, model, ALL_ESCAPES)
    for line, cause in refusals.items():
        assert cause in ctl.error(f"config set {line}")
    assert bench.signs()["memory_writes"] == 0


def give_sector_1_the_key(ctl, key_b=False):
    keys = ("77" * 6, KEY) if key_b else (KEY, "77" * 6)
    ctl("key load 0 --volatile", input="FF" * 6)
    ctl(f"send FF860000050100076000 'FFD6000710 {keys[0]} 7F078869 {keys[1]}'")


@pytest.mark.parametrize(
    "model, type, name_in_login",
    [
        ("csb6", "a", "60 25"),
        ("k663", "b", "61 25"),
        ("acr128u", "a", "60 05"),
        ("acr1281u-c1", "b", "61 05"),
        ("multi-iso", "b", "00 05"),
    ],
)
def test_a_stored_key_opens_its_sector_after_a_restart(start, tmp_path, model, type, name_in_login):
    bench, ctl = begin(start, f"{model} -c classic-1k", "volatile_key_slot = 79")
    give_sector_1_the_key(ctl, type == "b")
    login = f"send 'FF86000005 010004 {name_in_login}' FFB0000410"
    ctl.error(login)
    (tmp_path / "key").write_text(f"\ufeff# gate\r\n{KEY.lower()}\r\n")
    assert KEY[:5] not in ctl(f"key load 5 --type {type} --file {tmp_path}/key")
    bench("unplug")
    bench("plug")
    bench.await_card()
    ctl(login)


@pytest.mark.parametrize("model", ["csb6", "puck", "acr128u", "acr122u", "acr1252u"])
def test_a_volatile_key_writes_no_memory(start, model):
    bench, ctl = begin(start, f"{model} -c classic-1k")
    give_sector_1_the_key(ctl)
    ctl("key load 9 --volatile", input=KEY)
    ctl("send FF860000050100046009")
    assert bench.signs()["memory_writes"] == 0


def test_a_prompt_does_not_show_the_key(start):
    bench, ctl = begin(start, "k663")
    shown = ctl.on_terminal("key load 2", b"in hex: ", b"a1b2c3d4e5f6\n")
    assert "a1b2" not in shown
    assert bench.count(f"FF 82 20 02 06 {KEY}") == 1


@pytest.mark.parametrize("line", ["key load 1 A1B2C3D4E5F6", "key load A1B2C3D4E5F6"])
def test_a_key_on_the_command_line_is_refused_and_not_repeated(line):
    error = Couplerctl().error(line, 2)
    assert "--file or a prompt" in error
    assert "A1B2" not in error


def test_bad_keys_are_refused_and_not_repeated(start):
    bench, ctl = begin(start, "k663 -r acr128u")
    for text, cause in (("A1B2C3D4E5", ":1: "), (f"{KEY}\n{KEY}", "only one"), ("", "holds no")):
        error = ctl.error("key load -r k663 0", input=text)
        assert cause in error
        assert "A1" not in error
    assert "0 to 15" in ctl.error("key load -r k663 16", input=KEY)
    assert "put any card there" in ctl.error("key load -r acr128u 0", input=KEY)
    assert bench.signs()["memory_writes"] == 0


@pytest.mark.parametrize(
    "options, key, sent",
    [
        (
            "1 -t desfire --aid C1B1A1",
            "11 22 33 44 55 66 77 88 12 34 56 78 87 65 43 21 11 22 33 44 55 66 77 88",
            "82 01 01 A1 B1 C1 00",
        ),
        (
            "1 -t plus --card-key 0x4002",
            "11 22 33 44 55 66 77 88 12 34 56 78 12 34 56 78",
            "FF 00 00 00 15 07 03 01 02 40",
        ),
        (
            "0 -t ultralight-c",
            "49 45 4D 4B 41 45 52 42 21 4E 41 43 55 4F 59 46",
            "FF 00 00 00 12 07 04",
        ),
    ],
)
def test_the_multi_iso_manuals_key_examples(start, options, key, sent):
    bench, ctl = begin(start, "multi-iso -c ultralight")
    ctl(f"key load {options}", input=key)
    assert f"{sent} {key}" in " ".join(bench.messages())
    assert bench.signs()["memory_writes"] == 1


def test_the_multi_iso_wants_its_pin(start, tmp_path):
    (tmp_path / "pin").write_text("0102030405060708")
    refusal = begin(start, "multi-iso")[1].error(f"key load 0 --type pin --file {tmp_path}/pin")
    assert "changes the reader's PIN" in refusal
    _, ctl = begin(start, "multi-iso", ALL_ESCAPES)
    ctl(f"key load 0 --type pin --file {tmp_path}/pin")
    assert "--pin-file" in ctl.error("key load 0", input=KEY)
    ctl(f"key load 0 --pin-file {tmp_path}/pin", input=KEY)
