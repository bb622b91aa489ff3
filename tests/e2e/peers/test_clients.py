"""Other people's programs use every reader through this driver."""

import re

import pytest

from bench import CLASSIC_1K_ATR, FOUR_READERS, ROOT, run_sim

each_reader = pytest.mark.parametrize("model", FOUR_READERS)


def test_pcsc_scan_sees_every_slot_and_card(start):
    bench = start(" ".join(f"-r {model} -c classic-1k" for model in FOUR_READERS))
    output = bench.tool("pcsc_scan", "-c", "-n")
    assert output.count("Card state") == 5 + 3 + 1 + 1
    assert output.count(f"ATR: {CLASSIC_1K_ATR}") == 4
    assert output.count("Card removed") == 6
    assert bench.log() == []


@each_reader
def test_scriptor_writes_and_reads_a_page(start, model):
    bench = start(f"-r {model} -c ultralight:04112233445566")
    script = "FF CA 00 00 00\nFF D6 00 04 04 C0 FF EE 00\nreset\nFF B0 00 04 04\n"
    output = bench.tool("scriptor", "-r", bench.name(), input=script)
    assert "< 04 11 22 33 44 55 66 90 00" in output
    assert "< C0 FF EE 00 90 00" in output


@each_reader
def test_opensc_tool_reads_an_ndef_file(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    apdus = ["00A4040007D276000085010100", "00A4000C02E104", "00B000070B"]
    output = bench.tool(
        *["opensc-tool", "--reader", bench.name(), "--card-driver", "default", "--atr"],
        *[f"--send-apdu={apdu}" for apdu in apdus],
    )
    assert "3b:81:80:01:80:80" in output
    assert "example.org" in output


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_opensc_tool_follows_a_t0_sam_to_its_response(start, model):
    bench = start(f"-r {model} -c sam=sam")
    output = bench.tool(
        "opensc-tool", "-r", bench.name(2), "-c", "default", "-s", "80EE000003C0FFEE00"
    )
    assert "Received (SW1=0x90, SW2=0x00):\nC0 FF EE" in output


def test_the_demo_tells_its_story():
    readers = "-r csb6 -c sam=sam -r acr128u -c sam=sam -r k663 -r multi-iso -r e663".split()
    result = run_sim("run", *readers, "--", ROOT / "examples/tour.sh")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.count("  empty") == 9
    assert result.stdout.count(f"ATR               {CLASSIC_1K_ATR}") == 1
    assert result.stdout.count("MIFARE Classic 1K, UID ") == 2
    assert result.stdout.count('as text: "Hello, ticket 42"') == 2
    assert result.stdout.count('as text: "Hi!!"') == 3
    assert len(re.findall(r"> 00 84 00 00 08\n< (.. ){8}90 00  \(success\)", result.stdout)) == 2
