"""The command line of coupler-sim itself."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from bench import BUILD, CLASSIC_1K_ATR, ROOT, run_sim
from judges import need

COMMANDS = "run serve models cards insert remove unplug plug show save fault".split()


def listed(what):
    return [line.split()[0] for line in run_sim(what).stdout.splitlines()]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_and_its_options_are_in_the_man_page(command):
    result = run_sim(command, "--help")
    assert (result.returncode, result.stderr) == (0, "")
    assert f"coupler-sim {command}" in result.stdout
    assert f"\n  {command} " in run_sim("--help").stdout
    page = (ROOT / "man/coupler-sim.1").read_text().replace("\\-", "-")
    for word in [command, *re.findall(r"--[a-z-]+", result.stdout)]:
        assert word in page


def test_the_docs_name_every_model_and_card():
    text = "".join(
        (ROOT / f"docs/simulated-{what}.md").read_text() for what in ("readers", "cards")
    )
    names = listed("models") + listed("cards")
    assert {"csb6", "acr1552u", "classic-1k", "vpcd"} <= set(names)
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_table_of_the_manuals_names_tests_that_exist():
    sources = "".join(path.read_text() for path in (ROOT / "tests/e2e").rglob("test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/maintaining/manuals.md").read_text())
    assert named and [name for name in named if f"def {name}(" not in sources] == []


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("", "Usage: coupler-sim COMMAND"),
        ("start", '"start" is no command'),
        ("models all", "takes no arguments"),
        ("run -r csb6", "Usage: coupler-sim run"),
        ("run --colour -- true", "--colour"),
        ("run -r csb7 -- true", '"csb7" is no model'),
        ("run -r csb6:9600 -- true", "only a serial one"),
        ("run -r puck:usb-product=61 -- true", "usb-product=601A"),
        ("run -r k663:usb-product=601A -- true", "a USB one"),
        ("run -c sam -r csb6 -- true", "has to follow the --reader"),
        ("run -r csb6 -c classic -- true", "neither a file nor a kind of card"),
        ("run -r csb6 -c classic-1k:1122 -- true", "give 4 bytes in hex"),
        ("run -r csb6 -c sam -- true", "as in sam=sam"),
        ("run -r csb6 -c sam=ntag213 -- true", "leave the slot out"),
        ("run -r k663 -c sam=sam -- true", 'no slot "sam"; it has: contactless'),
        ("run -r csb6 -c vpcd:http -- true", "is no port"),
        ("run -r csb6 -c : -- true", "neither a file nor a kind of card"),
        ("run" + " -r k663" * 17 + " -- true", "at most"),
        ("serve k663", "Usage: coupler-sim serve"),
        ("save", "Usage: coupler-sim save"),
    ],
)
def test_a_wrong_command_line_gets_its_cause_and_status_2(arguments, cause):
    result = run_sim(*arguments.split())
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr


@pytest.mark.parametrize(
    "arguments, status",
    [
        (["--", "true"], 0),
        (["--", "sh", "-c", "exit 42"], 42),
        (["--", "sh", "-c", "kill -TERM $$"], 143),
        (["--trace", "/nonexistent/trace", "--", "true"], 125),
        (["--", "/"], 126),
        (["--", "no-such-program"], 127),
    ],
)
def test_run_returns_the_status_of_its_command(arguments, status):
    assert run_sim("run", "-r", "csb6", *arguments).returncode == status


def test_run_leaves_nothing_behind():
    report = "echo $COUPLER_SIM_SOCKET $COUPLER_SIM_PCSCD_PID ${LD_PRELOAD:-none}"
    socket, pid, preload = run_sim("run", "-r", "k663", "--", "sh", "-c", report).stdout.split()
    assert not Path(socket).parent.exists() and not Path("/proc", pid).exists()
    assert preload == os.environ.get("LD_PRELOAD", "none")


def test_steering_needs_a_simulator():
    result = run_sim("show")
    assert (result.returncode, "no simulator is running" in result.stderr) == (1, True)


def test_steering_mistakes_are_explained(start):
    bench = start("-r csb6 -r k663")
    for arguments, cause in [
        ("insert classic-1k", "say which reader, with --reader and one of: 0 (csb6), 1 (k663)"),
        ("insert -r acr128u classic-1k", 'there is no reader "acr128u"'),
        ("insert -r csb6", "no card has been taken from this slot"),
        ("remove -r 1", "there is no card in that slot"),
        ("plug -r k663", "plugged in already"),
    ]:
        result = run_sim(*arguments.split(), env=bench.environment)
        assert (result.returncode, cause in result.stderr) == (1, True), result.stderr


def test_a_card_that_is_put_back_has_kept_its_content(start):
    bench = start("-r csb6 -c ultralight")
    bench.connect().play("FF D6 00 04 04 01 02 03 04 -> 90 00")
    bench("remove")
    bench("insert")
    bench.connect().play("FF B0 00 04 04 -> 01 02 03 04 90 00")


def test_show(serve):
    served = serve("k663", "--card", "classic-1k:11223344")
    assert served("show").replace("sounding", "silent").splitlines() == [
        "0: k663, serial number 51D00001",
        "  field        on",
        "  LEDs         red automatic, green automatic, blue automatic",
        "  buzzer       silent; beeps so far: 1",
        "  contactless  classic-1k 11223344",
    ]
    assert served.signs()["slots"] == [
        {
            "slot": "contactless",
            "card": "classic-1k",
            "uid": "11223344",
            "present": True,
            "powered": False,
        }
    ]


def test_serve_owns_its_link_only_while_it_is_plugged(serve, tmp_path):
    served = serve("multi-iso")
    assert served.port.is_char_device()
    served("unplug")
    assert not served.port.is_symlink()
    served("plug")
    assert served.port.is_char_device()

    precious = tmp_path / "precious"
    precious.write_text("notes")
    assert run_sim("serve", "k663", "--link", precious).returncode == 1
    assert precious.read_text() == "notes"


def test_an_ordinary_user_can_run_it():
    """Root runs a copy as nobody, who may not be able to reach the build."""
    need("pcsc_scan")
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        folder.chmod(0o755)
        shutil.copy(BUILD / "coupler-sim", folder)
        shutil.copytree(BUILD / "drivers", folder / "drivers")
        (folder / ".libs").mkdir()
        for library in (BUILD / ".libs").glob("*.so"):
            shutil.copy(library, folder / ".libs")
        subprocess.run(["chmod", "-R", "a+rX", folder], check=True)  # whatever the build's umask
        nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        readers = "-r acr128u -c classic-1k -r k663 -c classic-1k".split()
        result = subprocess.run(
            [folder / "coupler-sim", "run", *readers, "--", "pcsc_scan", "-c", "-n"],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=60,
            **nobody,
        )
    assert result.stdout.count(CLASSIC_1K_ATR) == 2, result.stdout + result.stderr


def test_a_fault_is_shown_as_waiting_until_it_fires(start):
    bench = start("-r csb6 -r k663 -c iso14443-4a")
    bench("fault", "-r", 1, "duplicate")
    assert bench.waiting_faults() == [(1, "duplicate on apdu")]
    with pytest.raises(AssertionError, match="never fired"):
        bench("fault", "clear", "-r", 1)
    bench.connect(reader=1).send("80 EE 00 00")
    assert bench.waiting_faults() == []
