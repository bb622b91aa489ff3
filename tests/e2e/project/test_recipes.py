"""Each block of code in docs/recipes.md is taken from the page and run.

A test unpacks all the blocks of its recipe, so a new block fails it until it is run too.
"""

import json
import re
import shutil
import subprocess
from datetime import datetime

import pytest
from smartcard import scard

from bench import ROOT, eventually
from judges import need
from pcsc import checked
from recipes import RECIPES, Machine, blocks, end_shell
from signs import beeps_at_a_card

UID_LOOP = "Read UIDs in a shell loop"
CLASSIC = "Read and write a MIFARE Classic block"
URL = "Write a URL to a tag"
BEEP = "Silence the beep"
TWINS = "Tell two identical readers apart"
SERIAL = "Add a serial reader"
NETWORK = "Add a network reader"
HEALTH = "Check a reader's health"
POLKIT = "Let a service user reach the readers"
CI = "Test an application in CI"

TESTED = set()


def recipe(heading):
    """Marks a recipe's test."""

    def mark(test):
        TESTED.add(heading)
        return test

    return mark


@pytest.fixture
def machine(new_folder, start):
    return Machine(new_folder(), start)


def memory_of(bench, folder):
    """The card's bytes, from the simulator and not through the reader."""
    path = folder / "memory.bin"
    path.unlink(missing_ok=True)
    bench("save", path)
    return path.read_bytes()


def test_every_recipe_has_a_test():
    assert set(RECIPES) == TESTED


@recipe(UID_LOOP)
def test_the_loop_logs_each_tap_and_outlasts_a_replug(machine):
    [loop] = blocks(UID_LOOP)
    bench = machine.boot("-r acr122u")
    uids = ["0A0B0C0D", "11223344", "11223344"]
    log = machine.home / "taps.log"
    log.touch()
    shell = machine.open_shell(loop)
    try:
        for count, uid in enumerate(uids, 1):
            bench("insert", f"classic-1k:{uid}")
            eventually(lambda: log.read_text().count("\n") >= count)
            bench("remove")
            if count == 1:
                bench("unplug")
                bench("plug")
    finally:
        end_shell(shell)
    times, logged = zip(*map(str.split, log.read_text().splitlines()))
    assert list(logged) == uids
    assert sorted(times, key=datetime.fromisoformat) == list(times)


@recipe(CLASSIC)
@pytest.mark.parametrize("readers", ["-r acr122u", "-r acr128u -c sam=sam", "-r k663"])
def test_both_programs_write_block_4_and_nothing_else(machine, tmp_path, readers):
    find_slot, python, run_python, run_c = blocks(CLASSIC)
    machine.save("classic_block.py", python)
    shutil.copy(ROOT / "examples/classic_block.c", machine.home)
    bench = machine.boot(readers)

    for command, text in [(run_python, "Sent from Python"), (run_c, "Written from C..")]:
        bench("insert", "classic-1k")
        blank = memory_of(bench, tmp_path)
        assert machine.paste(find_slot + command) == f"{text}\n"
        assert f"prints `{text}`" in RECIPES[CLASSIC]
        assert memory_of(bench, tmp_path) == blank[:64] + text.encode() + blank[80:]

        # NDEF gives a Classic other keys A.
        for card in ("classic-1k:text=Hello", "ntag213"):
            bench("insert", card)
            before = memory_of(bench, tmp_path)
            refused = machine.run(find_slot + command.splitlines()[-1])
            assert refused.returncode == 1 and "GENERAL AUTHENTICATE failed" in refused.stderr
            assert memory_of(bench, tmp_path) == before
            # pcscd resets the card of a program that has exited, and that could hide a swap.
            bench("remove")
    assert bench.journal() == []


@recipe(URL)
def test_the_url_is_on_the_tag(machine, tmp_path):
    write_and_read, initialize = blocks(URL)
    # An NDEF TLV with one short URI record, in which 04 stands for https://.
    message = bytes.fromhex("03 15 D1 01 11 55 04") + b"example.org/menu"
    bench = machine.boot("-r acr122u -c ntag213")
    printed = machine.paste(write_and_read).splitlines()[-1]
    assert f"`{printed}`" in RECIPES[URL]
    assert message in memory_of(bench, tmp_path)

    bench("insert", "classic-1k")
    assert "not formatted" in machine.run(write_and_read).stderr
    machine.paste(initialize)
    assert message in memory_of(bench, tmp_path)


@recipe(BEEP)
@pytest.mark.parametrize("model", ["acr122u", "acr1252u", "k663"])
def test_the_beep_stops(machine, model):
    [silence] = blocks(BEEP)
    assert beeps_at_a_card(machine.boot(f"-r {model}"))
    machine.paste(silence)
    assert not beeps_at_a_card(machine.bench)
    assert machine.bench.log() == []


@recipe(TWINS)
def test_the_port_finds_a_reader_whose_name_has_changed(machine):
    listing, read_uid, find_name = blocks(TWINS)
    bench = machine.boot("-r acr122u -r acr122u -c ultralight:04112233445566")

    def plug_in_order(*readers):
        for action in ("unplug", "plug"):
            for reader in readers:
                bench(action, "-r", reader)

    plug_in_order(0, 1)
    command, shown = listing.removeprefix("$ ").split("\n", 1)
    assert machine.paste(command) == shown

    bench("insert", "-r", 0, "classic-1k:0A0B0C0D")
    assert machine.paste(read_uid + find_name) == "04112233445566\nACS ACR122U 01 00\n"
    plug_in_order(1, 0)
    assert machine.paste(read_uid + find_name) == "04112233445566\nACS ACR122U 00 00\n"


def add_reader(machine, heading, example_port, served):
    """Gives the names that pcscd then lists."""
    add, *permit, read_uid = blocks(heading)
    assert example_port in add
    machine.paste(add.replace(example_port, str(served.port)))
    machine.paste("".join(permit))  # only scripts/test-vm shows its effect
    served("insert", "classic-1k:0A0B0C0D")
    assert machine.paste(read_uid) == "0A0B0C0D\n"
    return machine.bench.names()


@recipe(SERIAL)
@pytest.mark.parametrize("model", ["k663", "multi-iso"])
def test_a_serial_reader_is_added(machine, serve, model):
    assert "Gate 1 00 00" in add_reader(machine, SERIAL, "/dev/ttyUSB0", serve(model))


@recipe(NETWORK)
def test_a_network_reader_is_added(machine, serve):
    assert add_reader(machine, NETWORK, "tcp:192.0.2.7", serve("e663")) == ["Gate 2 00 00"]


def check_health(machine, reader="Gate 1"):
    script, command = blocks(HEALTH)
    machine.save("check-reader", script)
    result = machine.run(command.replace("Gate 1", reader))
    return result.returncode, result.stdout + result.stderr


@recipe(HEALTH)
def test_the_health_check_follows_a_serial_reader(machine, serve):
    served = serve("k663")
    add_reader(machine, SERIAL, "/dev/ttyUSB0", served)
    assert check_health(machine) == (0, "")

    served("unplug")
    eventually(lambda: check_health(machine)[0] != 0)
    status, complaint = check_health(machine)
    assert status == 1 and re.match(f"Gate 1 is unavailable: .*{served.port}", complaint)

    served("plug")
    eventually(lambda: check_health(machine) == (0, ""))


@recipe(HEALTH)
def test_the_health_check_fails_without_pcscd_or_the_reader_and_passes_a_busy_reader(machine):
    status, complaint = check_health(machine, "acr122u")
    assert status == 1 and "pcscd is not running" in complaint

    bench = machine.boot("-r acr122u -c classic-1k -r csb6")
    assert check_health(machine, "acr122u") == (0, "")
    owner = bench.connect()
    keep = (scard.SCARD_SHARE_EXCLUSIVE, owner.protocol, scard.SCARD_LEAVE_CARD)
    checked(scard.SCardReconnect(owner.handle, *keep))
    assert check_health(machine, "acr122u") == (0, "")

    bench("unplug", "-r", 0)
    status, complaint = check_health(machine, "acr122u")
    assert status == 1 and "no slot matches" in complaint


def polkit_verdict(rules, user, action):
    """What a file of rules answers in Duktape, polkit's engine. None leaves it to the defaults."""
    need("duk")
    before = """var added = [];
        var polkit = {Result: {YES: "yes", NO: "no"}, addRule: function (rule) { added.push(rule); }};"""
    after = f"""print(JSON.stringify(added.reduce(function (verdict, rule) {{
        return verdict || rule({json.dumps({"id": action})}, {json.dumps({"user": user})}) || null;
    }}, null)));"""
    program = before + rules.read_text() + after
    return json.loads(subprocess.check_output(["duk", "--run-stdin"], input=program, text=True))


@recipe(POLKIT)
def test_the_rule_lets_only_the_service_user_in_and_only_to_pcscd(machine):
    set_up, try_out = blocks(POLKIT)
    machine.boot("-r acr122u -c classic-1k:0A0B0C0D")
    machine.paste(set_up)
    [user] = [line.split()[-1] for line in machine.done_as_root() if line.startswith("useradd ")]
    [rules] = machine.rules.glob("*.rules")

    # From pcsc-lite's doc/org.debian.pcsc-lite.policy.
    for action in ("org.debian.pcsc-lite.access_pcsc", "org.debian.pcsc-lite.access_card"):
        assert polkit_verdict(rules, user, action) == "yes"
        assert polkit_verdict(rules, "nobody", action) is None
    assert polkit_verdict(rules, user, "org.freedesktop.policykit.exec") is None

    # The simulator's pcscd never asks polkit, so this checks only the command.
    assert machine.paste(try_out) == "0A0B0C0D\n"
    assert f"--uid={user} " in machine.done_as_root()[0]


def run_ci_job(machine, application):
    test, job = blocks(CI)
    machine.save("classic_block.py", application)
    machine.save("test-cards.sh", test)
    return machine.run(job)


@recipe(CI)
def test_the_ci_job_passes_a_sound_application(machine):
    result = run_ci_job(machine, blocks(CLASSIC)[1])
    assert result.returncode == 0, result.stderr
    logs = list(machine.home.glob("*.log"))
    assert result.stdout.count("PASSED") == len(logs) == 3
    assert all(b"Sent from Python".hex(" ").upper() in log.read_text() for log in logs)


@recipe(CI)
@pytest.mark.parametrize(
    "sound, broken, complaint",
    [
        ('send("UPDATE BINARY"', '("UPDATE BINARY"', "the text is not on the card"),
        ("sys.exit(", "print(", "a card of the wrong kind went unnoticed"),
    ],
)
def test_the_ci_job_fails_a_broken_application(machine, sound, broken, complaint):
    result = run_ci_job(machine, blocks(CLASSIC)[1].replace(sound, broken))
    assert result.returncode == 1 and f"FAILED: {complaint}" in result.stderr
