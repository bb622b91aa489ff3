"""--json of the commands atr, send, escape, config, key, probe and doctor."""

import json

from bench import CLASSIC_1K_ATR
from couplerctl import Couplerctl


def test_atr():
    ctl = Couplerctl()
    storage = json.loads(ctl(f"atr --json {CLASSIC_1K_ATR}"))
    assert (storage["kind"], storage["pix"]) == ("storage", "030001")
    assert (storage["card"], storage["valid"]) == ("MIFARE Classic 1K", True)
    contact = json.loads(ctl("atr --json 3B 92 96 81 31 FE 45 54 31 6A"))
    expected = {"protocols": [1], "fi_di": "96", "ifsc": 254, "bwi": 4, "cwi": 5, "crc": False}
    assert {key: contact[key] for key in expected} == expected
    result = ctl.run("atr --json 3B8180018081")
    damaged = json.loads(result.stdout)
    assert (result.returncode, damaged["kind"], damaged["valid"]) == (1, "processor", False)


def test_send_and_escape(start):
    ctl = Couplerctl(start("-r k663 -c classic-1k:0A0B0C0D"))
    script = "FFCA000000\nFF82000006A0A1A2A3A4A5\nreset\nFFB0000410\n"
    result = ctl.run("send --json -f -", input=script)
    uid, key, reset, refused = map(json.loads, result.stdout.splitlines())
    assert uid == {
        **{"command": "FFCA000000", "answer": "0A0B0C0D9000", "data": "0A0B0C0D"},
        **{"status": "9000", "meaning": "success", "failed": False},
    }
    assert key["command"] == "FF82000006" + "**" * 6
    assert (reset["command"], reset["answer"]) == ("reset", CLASSIC_1K_ATR.replace(" ", ""))
    assert (refused["status"], refused["failed"], result.returncode) == ("6982", True, 1)
    vendor = json.loads(ctl("escape --json 582001"))
    assert (bytes.fromhex(vendor["data"]), vendor["status"]) == (b"SpringCard", "00")


def test_config_and_key(start):
    ctl = Couplerctl(start("-r k663"))
    listed = json.loads(ctl("config list --json"))
    names = [line.split()[0] for line in ctl("config list").splitlines()]
    assert [setting["name"] for setting in listed] == names
    assert json.loads(ctl("config get signals --json")) == listed[names.index("signals")]
    changed = json.loads(ctl("config set signals beep=0 --json"))
    assert (changed["value"], changed["fields"]) == ("80", {"beep": 0, "leds": "on"})
    assert "until the reader restarts" in changed["outcome"]
    loaded = json.loads(ctl("key load 3 -t b --json", input="A0A1A2A3A4A5"))
    assert loaded == {"type": "b", "number": 3, "volatile": False}


def test_probe(serve):
    port = serve("k663:115200").port
    found = json.loads(Couplerctl()(f"probe --json {port}"))
    assert (found["model"], found["baud"]) == ("k663", 115200)
    assert found["devicename"] == f"{port}:k663:115200"


def test_doctor(start):
    result = Couplerctl(start("-r k663", settings="timeout = 0")).run("doctor --json")
    report = json.loads(result.stdout)
    [problem] = [finding for finding in report["findings"] if finding["level"] != "ok"]
    assert (problem["section"], problem["level"]) == ("Settings", "problem")
    assert "1 to 3600" in problem["fix"]
    assert (report["problems"], result.returncode) == (1, 1)
