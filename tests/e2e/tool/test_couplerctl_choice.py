"""Which card couplerctl acts on, and how it waits for one."""

import json
import subprocess

import pytest

from bench import SERIAL_LIBRARY
from couplerctl import Couplerctl

WRITE = "FFD600040401020304"


def named_readers(start, readers):
    entry = 'FRIENDLYNAME "{}"\nDEVICENAME {}:k663\nLIBPATH {}\n\n'
    entries = [entry.format(name, each.port, SERIAL_LIBRARY) for name, each in readers.items()]
    return start("-r prox-n-roll", reader_conf="".join(entries))


def test_a_readers_own_name_picks_that_reader_card_or_no_card(start, serve):
    readers = {"Gate 1": serve("k663")}
    for name in ("Gate 2", "Gate 12", "Gate 1 North", "Gate B"):
        readers[name] = serve("k663", "--card", "ultralight")
    ctl = Couplerctl(named_readers(start, readers))
    for choice in ("Gate 1", "gate 1", "Gate 1 contactless"):
        assert "no card" in ctl.error(f"send -r '{choice}' {WRITE}")
        [slot] = json.loads(ctl(f"list --json -r '{choice}'"))
        assert slot["name"][:-6] == "Gate 1"
    for absent in ("Gate 3", "Gate 0", "Gate A", "Gate 2 sam", "12 2"):
        assert "no slot matches" in ctl.error(f"send -r '{absent}' {WRITE}")
    assert [reader.count("FF D6") for reader in readers.values()] == [0, 0, 0, 0, 0]
    ctl(f"send -r 'Gate 2' {WRITE}")
    ctl(f"send -r north {WRITE}")
    assert [reader.count("FF D6") for reader in readers.values()] == [0, 1, 0, 1, 0]


@pytest.mark.parametrize("model", ["csb6", "acr1252u"])
def test_a_sam_is_used_only_when_it_is_named(start, model):
    bench = start(f"-r {model} -c sam=sam")
    ctl = Couplerctl(bench)
    [sam] = [slot for slot in json.loads(ctl("list --json")) if slot["card"] == "SAM"]
    for choice in ("", f"-r {model}"):
        assert "-r sam" in ctl.error(f"send {choice} 0084000008")
    assert bench.journal() == []

    bench("insert", "iso14443-4a:0A0B0C0D")
    ctl("send 0084000008")
    assert bench.journal() == [("0A0B0C0D", "0084000008")]
    for choice in ("sam", f"{model} sam", sam["index"], sam["name"]):
        ctl(f"send -r '{choice}' 0084000008")
    assert [uid == "0A0B0C0D" for uid, _ in bench.journal()] == [True] + [False] * 4


@pytest.mark.parametrize("option", ["--wait", "--wait=50"])
def test_a_command_waits_for_a_card_on_its_own_reader(start, option):
    bench = start("-r csb6 -c sam=sam -r k663")
    waiting = Couplerctl(bench).start(f"send -r csb6 {option} FFCA000000", stdout=subprocess.PIPE)
    bench("insert", "-r", "k663", "classic-1k:01020304")
    bench("insert", "-r", "csb6", "classic-1k:0A0B0C0D")
    assert b"< 0A 0B 0C 0D 90 00" in waiting.communicate(timeout=30)[0]
    assert waiting.returncode == 0


def test_a_wait_ends_with_its_time_out_or_at_once_for_a_wrong_name(start):
    ctl = Couplerctl(start("-r k663"))
    assert "no card came within 0.2 s" in ctl.error("send --wait=0.2 FFCA000000")
    assert "no slot matches" in ctl.error("send --wait -r k664 FFCA000000")


@pytest.mark.parametrize(
    "option", ["--wait=soon", "--wait=-1", "--wait=1e9", "--wait=", "--wait 10"]
)
def test_a_bad_wait_is_bad_usage(option):
    assert "--wait" in Couplerctl().error(f"send {option} FF CA 00 00 00", 2)
