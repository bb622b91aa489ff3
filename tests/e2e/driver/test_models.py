"""What is particular to the later SpringCard and ACS models."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from bench import eventually, fails_with
from pcsc import text_hex

MODEL = 0x0007A100
ROLE = 0x0007A102
FIRMWARE = 0x0007A101


def roles(bench):
    return [bench.direct(slot).attribute(ROLE)[:-1].decode() for slot in range(len(bench.names()))]


@pytest.mark.parametrize("model", ["acr1251", "acr1252u", "acr1252-imp", "acr1552u"])
def test_each_interface_is_a_slot_with_its_role(start, model):
    bench = start(f"-r {model} -c iso14443-4a -c sam=sam")
    found = roles(bench)
    assert sorted(found) == ["contactless", "sam"]
    bench.connect(found.index("sam")).play("00 84 00 00 02 -> xx xx 90 00")
    bench.connect(found.index("contactless")).play("80 EE 00 00 01 42 -> 42 90 00")
    bench("unplug")
    bench("plug")
    assert sorted(roles(bench)) == ["contactless", "sam"] and bench.log() == []


@pytest.mark.parametrize(
    "model",
    [
        "springcore",
        "puck",
        "m519",
        "acr1281u-c1",
        "acr1251-dual",
        "acr1252u",
        "acr1552u",
        "multi-iso-usb",
    ],
)
def test_64_kib_each_way(start, model):
    data = bytes(i % 251 for i in range(65535)).hex(" ").upper()
    card = start(f"-r {model} -c iso14443-4a", traced=False).connect()
    assert card.send(f"80 EE 00 00 00 FF FF {data} 00 00") == f"{data} 90 00"


@pytest.mark.parametrize(
    "model, product",
    [
        ("springcore", "601A"),
        ("e518", "611A"),
        ("h518", "612A"),
        ("puck", "613A"),
        ("m519", "621A"),
    ],
)
def test_a_springcore_is_opened_under_its_second_usb_id(start, model, product):
    bench = start(f"-r {model}:usb-product={product} -c iso14443-4a")
    card = bench.connect()
    assert card.attribute(MODEL) == f"{model}\0".encode()
    assert card.escape("58 20 04") == f"00 {text_hex(f'1C34{product}')}"
    assert card.send("80 EE 00 00 01 42") == "42 90 00"
    assert len(bench.names()) == len(bench.signs()["slots"]) and bench.log() == []


@pytest.mark.parametrize("model, overtakes", [("springcore", True), ("puck", False)])
def test_slots_work_in_parallel_where_the_descriptor_allows(start, model, overtakes):
    bench = start(f"-r {model} -c iso14443-4a -c sam=sam-t1")
    card, sam = bench.connect(0), bench.connect(1)
    bench("fault", "busy=2000")
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(sam.send, "80 EE 00 00 01 A1")
        eventually(lambda: bench.count("80 EE 00 00 01 A1"))
        assert card.send("80 EE 00 00 01 B2") == "B2 90 00"
        assert slow.result() == "A1 90 00"
    answers = [reply.data for reply in bench.replies()]
    assert (answers.index("B2 90 00") < answers.index("A1 90 00")) == overtakes


def test_the_acr122u_is_taken_from_the_kernel_and_may_miscount(start):
    bench = start("-r acr122u -c iso14443-4a")
    card = bench.connect()
    assert card.attribute(FIRMWARE).startswith(b"ACR122U2")
    bench("fault", "duplicate", "--times", "always")
    for byte in range(200):
        size = 100 if byte % 2 else 1
        assert (
            card.send(f"80 EE 00 00 {size:02X}" + f"{byte:02X}" * size)
            == f"{byte:02X} " * size + "90 00"
        )
    assert bench.log() == []


def test_a_kernel_driver_that_will_not_let_go_is_named(start):
    bench = start("-r acr122u:bound")
    assert bench.names() == [] and len(bench.logged("/dev/bus/usb/", "modprobe -r pn533_usb")) == 1


@pytest.mark.parametrize(
    "model, escape",
    [
        ("h663", "58 1E 01 00"),
        ("puck", "58 92 01 00 00 00"),
        ("m519-serial", "58 92 01 00 00 00"),
        ("acr122u", "FF 00 40 0D 04 00 00 00 00"),
        ("acr1281u-c1", "E0 00 00 29 01 01"),
        ("acr1252u", "FF 00 40 0D 04 00 00 00 00"),
    ],
)
def test_the_red_led_needs_no_setting_and_no_card(start, model, escape):
    bench = start(f"-r {model}")
    bench.direct().escape(escape)
    assert bench.signs()["leds"]["red"] == "on"


@pytest.mark.parametrize("model", ["acr122u", "acr1281u-c1", "acr1252u", "h663"])
def test_beep_off(start, model):
    bench = start(f"-r {model}", settings="beep = off")
    before = bench.signs()["beeps"]
    bench("insert", "ultralight")
    assert bench.signs()["beeps"] == before


@pytest.mark.parametrize(
    "model, route, command",
    [
        *[(model, "send", "FF 00 00 E0 00") for model in ("acr1281u-c1", "acr1251", "acr1252u")],
        ("acr1281u-c1", "escape", "FF 00 00 E0 00"),
        ("puck", "escape", "58 8E FA DA"),
        ("puck", "send", "FF F0 00 58 03 8E FA DA 00"),
        ("m519", "send", "FF F0 58 8E 02 FA DA"),
    ],
)
def test_firmware_upgrade_mode_needs_escape_all(start, model, route, command):
    bench = start(f"-r {model} -c ultralight")
    if route == "send":
        assert bench.connect().send(command) == "69 82"
    else:
        with fails_with("UNSUPPORTED_FEATURE"):
            bench.connect().escape(command)
    assert bench.count(command) == 0 and len(bench.logged("`escape = all`")) == 1

    bench = start(f"-r {model} -c ultralight", settings="escape = all")
    getattr(bench.connect(), route)(command)
    assert bench.count(command) == 1
    if model not in ("acr1251", "acr1252u"):  # no source says what these do with it
        eventually(lambda: bench.names() == [])
