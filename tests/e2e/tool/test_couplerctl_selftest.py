"""couplerctl selftest, with the test in the place of the person who moves the cards."""

import json
import os
import pty
import re
import signal
import subprocess

import pytest

from bench import ROOT
from couplerctl import Couplerctl

CLASSIC, TYPE_2 = "classic-1k:DEC0ADDE", "ultralight:04C0FFEEC0FFEE"
TYPE_4, ISO_15693 = "iso14443-4a:DEC0AD04", "icode-sli"


def selftest(bench, path, cards, options="", replies="", before_step=lambda step: None):
    """Gives the exit status, and the verdict on each subject."""
    ours, its = pty.openpty()
    os.write(ours, "".join(reply + "\n" for reply in replies).encode())
    moves = {"1": ["insert", cards[0]], "2": ["insert", cards[1]], "3": ["remove"]}
    with Couplerctl(bench).start(
        f"selftest --json -o {path} {options}",
        stdin=its if replies else subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        for line in process.stderr:
            if step := re.search(r"Step (\d)", line):
                before_step(step[1])
                bench(*moves[step[1]])
        report = json.load(process.stdout)
    os.close(ours)
    os.close(its)
    results = report["steps"] + report["assumptions"]
    return process.returncode, {result["subject"]: result["verdict"] for result in results}


def subjects(verdicts, wanted):
    return [subject for subject, verdict in verdicts.items() if verdict == wanted]


@pytest.mark.parametrize(
    "model, cards, replies, unchecked",
    [
        ("h663", [CLASSIC, TYPE_2], "", ["a SAM was there"]),
        ("puck", [TYPE_2, CLASSIC], "yyyy", ["value command", "a SAM was there"]),
        ("m519-serial", [CLASSIC, TYPE_2], "", ["value command", "LEDs", "a SAM was there"]),
        ("acr1281u-c1", [CLASSIC, TYPE_2], "y", []),
        ("acr1251-dual", [CLASSIC, TYPE_2], "", []),
        ("acr1552u", [ISO_15693, CLASSIC], "", ["siblings' card commands"]),
        ("multi-iso", [TYPE_4, CLASSIC], "y", ["slow command"]),
    ],
)
def test_a_sound_reader_passes_and_its_report_plays(
    start, tmp_path, model, cards, replies, unchecked
):
    bench = start(f"-r {model}", settings="volatile_key_slot = 79")
    status, verdicts = selftest(bench, tmp_path / "report", cards, replies=replies)
    report = (tmp_path / "report").read_text()
    assert (status, subjects(verdicts, "fails")) == (0, []), report
    left = subjects(verdicts, "not checked")
    assert len(left) == len(unchecked) and all(map(str.__contains__, left, unchecked)), report
    assert bench.signs()["memory_writes"] == 0
    assert bench.count("FF D6") == 0
    assert not re.search("DEC0AD|C0FFEE|FFFFFFFF|51D0000", report.replace(" ", ""))
    assert len(re.findall(r"\d ms from pcscd's event to the UID", report)) == 2

    run = re.search("^# test: run (.*)", report, re.MULTILINE)
    assert (run is None) == (model in ("m519-serial", "multi-iso"))
    if run:  # the simulator fails unless the whole log has been played
        bench = start(f"{run[1]} --replay {tmp_path}/report")
        card = bench.connect()
        exchanges = re.findall("^# test: (send|escape) (.*) -> (.*)", report, re.MULTILINE)
        assert len(exchanges) >= 2
        for way, command, answer in exchanges:
            assert getattr(card, way)(command) == answer


def test_a_card_is_written_only_when_asked_and_is_left_as_it_was(start, tmp_path):
    bench = start("-r puck")

    def save_card(step):
        if step == "2":
            bench("save", tmp_path / "card.bin")

    status, verdicts = selftest(
        bench, tmp_path / "report", [CLASSIC, TYPE_2], "--write", "ynn", save_card
    )
    assert verdicts["its value command has the K663's operand"] == "holds"
    assert (tmp_path / "card.bin").read_bytes()[4 * 16 : 7 * 16] == bytes(48)
    assert (status, verdicts["its first three LEDs are red, green and blue"]) == (1, "fails")


def test_a_reader_that_breaks_an_assumption_fails(start, tmp_path):
    bench = start("-r puck")
    bench("fault", "replace=6A81", "--on", "escape", "--times", 100)
    status, verdicts = selftest(bench, tmp_path / "report", [TYPE_2, TYPE_4])
    assert (status, subjects(verdicts, "fails")) == (1, ["it takes APDUs as escapes"])


def test_a_swap_that_brings_the_same_uid_fails(start, tmp_path):
    status, verdicts = selftest(start("-r acr122u"), tmp_path / "report", [CLASSIC, CLASSIC])
    assert (status, subjects(verdicts, "fails")) == (1, ["swap"])
    assert verdicts["removal"] == "not checked"


def test_a_test_that_ends_early_still_has_a_report(start, tmp_path):
    ctl = Couplerctl(start("-r acr128u"))
    assert "Step 1" in ctl.error(f"selftest --timeout 0.1 -o {tmp_path}/late")
    assert re.search(r"fails +tap\n.*within 0.1 s", (tmp_path / "late").read_text())
    assert "exists" in ctl.error(f"selftest -o {tmp_path}/late")
    assert "cannot write" in ctl.error(f"selftest -o {tmp_path}/no/report")

    with ctl.start("selftest", cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Step 1" in line)
        process.send_signal(signal.SIGINT)
        assert "selftest-acr128u.txt" in process.stderr.read()
    assert process.returncode == 1
    assert "the test was interrupted" in (tmp_path / "selftest-acr128u.txt").read_text()


def test_each_assumption_in_the_docs_is_in_the_selftest():
    table = (ROOT / "docs/readers.md").read_text().split("can settle\n")[1].split("\n## ")[0]
    source = (ROOT / "tools/couplerctl/selftest/assumptions.c").read_text()
    source = re.sub(r'"\s+"', "", source)
    table = re.sub(r"\[(.*?)]\(.*?\)", r"\1", table)
    cells = re.findall(r"^\| .* \| (.*) \|$", table, re.MULTILINE)[1:]
    clauses = [clause for cell in cells for clause in re.split("; |, and ", cell)]
    assert len(clauses) > 10
    assert [clause for clause in clauses if f'"{clause}"' not in source] == []
