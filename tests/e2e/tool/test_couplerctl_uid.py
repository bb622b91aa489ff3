"""couplerctl uid, once and for each tap."""

import json
import signal
import subprocess

import pytest

from bench import CLASSIC_1K_ATR, FOUR_READERS
from couplerctl import Couplerctl


@pytest.mark.parametrize("model", FOUR_READERS + ["acr122u"])
def test_uid_prints_a_line_for_each_tap_and_nothing_else(start, model):
    bench = start(f"-r {model} -c classic-1k:0A0B0C0D")
    ctl = Couplerctl(bench)
    assert ctl("uid") == "0A0B0C0D\n"
    with ctl.start("uid --follow", stdout=subprocess.PIPE, text=True) as taps:
        assert taps.stdout.readline() == "0A0B0C0D\n"
        for _ in range(2):
            bench("remove")
            bench("insert", "ultralight:04AABBCCDDEEFF")
            assert taps.stdout.readline() == "04AABBCCDDEEFF\n"
        taps.send_signal(signal.SIGINT)
        assert taps.stdout.read() == ""
    assert taps.returncode == 0


@pytest.mark.parametrize("options", ["--wait", "--count 1"])
def test_uid_waits_for_a_ticket_and_leaves_the_sam_alone(start, options):
    bench = start("-r csb6 -c sam=sam")
    ctl = Couplerctl(bench)
    assert "no contactless card" in ctl.error("uid")
    assert "only a contactless card" in ctl.error("uid -r 2")
    with ctl.start(f"uid --json {options}", stdout=subprocess.PIPE) as waiting:
        bench("insert", "classic-1k:0A0B0C0D")
        tap = json.load(waiting.stdout)
    assert (tap["uid"], tap["name"], waiting.returncode) == ("0A0B0C0D", bench.name(), 0)
    assert tap["atr"] == CLASSIC_1K_ATR.replace(" ", "")
    assert bench.journal() == []


@pytest.mark.parametrize("options", ["", "--follow"])
def test_uid_gives_up_with_no_output(start, options):
    result = Couplerctl(start("-r k663")).run(f"uid --wait=0.1 {options}")
    assert (result.returncode, result.stdout) == (1, "")
    assert "card came within" in result.stderr
