"""The recipes that need a real system, pasted into a user's shell as docs/recipes.md prints them."""

import contextlib
import json
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from bench import ROOT
from guest import PATIENCE, USER, Served, run, service, soon
from recipes import RECIPES, blocks, end_shell

HOME = Path("/home", USER)
POLKIT = "Let a service user reach the readers"
CLASSIC = "Read and write a MIFARE Classic block"


def open_shell(code):
    return subprocess.Popen(
        ["bash", "-c", f"set -e -o pipefail\n{code}"],
        env={"HOME": str(HOME), "PATH": "/usr/bin", "LC_ALL": "C.UTF-8"},
        user=USER,
        group=USER,
        extra_groups=[],
        cwd=HOME,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
    )


def attempt(code):
    shell = open_shell(code)
    try:
        output, errors = shell.communicate(timeout=5 * PATIENCE)
    finally:
        end_shell(shell)
    return subprocess.CompletedProcess(code, shell.returncode, output, errors)


def paste(code):
    result = attempt(code)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def is_let_in(prefix=""):
    return "denies this user" not in attempt(f"{prefix} couplerctl list").stderr


@pytest.fixture(scope="module", autouse=True)
def user_has_access():
    """The recipes are for someone at the machine. This user is not, and gets in by their rule."""
    assert not is_let_in()
    paste(blocks(POLKIT)[0].replace("turnstile", USER).split("\n", 1)[1])
    soon(is_let_in)


def test_uids_are_logged_through_a_replug_and_a_restart_of_pcscd(usb):
    [loop] = blocks("Read UIDs in a shell loop")
    reader = usb("csb6", "classic-1k:0A0B0C0D")
    log = HOME / "taps.log"

    def await_uids(*uids):
        soon(lambda: log.exists() and log.read_text().split()[1::2] == list(uids))

    shell = open_shell(loop)
    try:
        await_uids("0A0B0C0D")
        reader("unplug")
        reader("insert", "classic-1k:11223344")
        soon(lambda: not reader.interfaces())
        reader("plug")
        reader.attach()
        await_uids("0A0B0C0D", "11223344")

        # The new pcscd starts with no reader, and so with a smaller table of slots.
        reader("unplug")
        soon(lambda: not reader.interfaces())
        run("systemctl", "restart", "pcscd")
        reader("insert", "classic-1k:55667788")
        reader("plug")
        reader.attach()
        await_uids("0A0B0C0D", "11223344", "55667788")
    finally:
        end_shell(shell)


def test_both_programs_write_a_block(usb):
    find_slot, python, run_python, run_c = blocks(CLASSIC)
    (HOME / "classic_block.py").write_text(python)
    shutil.copy(ROOT / "examples/classic_block.c", HOME)
    usb("acr122u")
    assert paste(find_slot + run_python + run_c) == "Sent from Python\nWritten from C..\n"


def test_a_url_is_written(usb):
    usb("acr1252u", "ntag213")
    printed = paste(blocks("Write a URL to a tag")[0]).splitlines()[-1]
    assert f"`{printed}`" in RECIPES["Write a URL to a tag"]


def test_the_sandboxed_pcscd_reads_the_setting_for_the_beep(usb):
    reader = usb("acr122u")

    def beeps_at_a_card():
        paste("couplerctl uid --wait")
        reader("remove")
        before = json.loads(reader("show", "--json"))[0]["beeps"]
        reader("insert", "classic-1k")
        paste("couplerctl uid --wait")
        return json.loads(reader("show", "--json"))[0]["beeps"] != before

    assert beeps_at_a_card()
    paste(*blocks("Silence the beep"))
    assert not beeps_at_a_card()


def check_health(name):
    script, command = blocks("Check a reader's health")
    (HOME / "check-reader").write_text(script)
    return attempt(command.replace("Gate 1", name))


def test_a_serial_reader_is_added_on_a_usb_adapter():
    add, permit, read_uid = blocks("Add a serial reader")
    paste(add)
    assert "Permission denied" in check_health("Gate 1").stderr
    assert "may not use /dev/ttyUSB0" in attempt("couplerctl doctor").stdout
    paste(permit)
    assert paste(read_uid) == "0A0B0C0D\n"
    assert check_health("Gate 1").returncode == 0
    assert "Problems found: 0" in paste("sudo couplerctl doctor")


@contextlib.contextmanager
def coupler_at_the_recipes_address():
    """The simulator listens only on 127.0.0.1, so systemd's relay stands between."""
    run("ip", "address", "add", "192.0.2.7/32", "dev", "lo")
    coupler = Served("e663", "--tcp", "3999", "-c", "classic-1k:0A0B0C0D")
    run(
        *[
            "systemd-run",
            "--quiet",
            "--unit=relay",
            "--socket-property=ListenStream=192.0.2.7:3999",
        ],
        *["/usr/lib/systemd/systemd-socket-proxyd", "127.0.0.1:3999"],
    )
    yield coupler
    run("systemctl", "stop", "relay.socket", "relay.service")
    coupler.stop()


def test_a_network_reader_is_added():
    with coupler_at_the_recipes_address() as coupler:
        assert paste("".join(blocks("Add a network reader"))).endswith("\n0A0B0C0D\n")
        assert check_health("Gate 2").returncode == 0
        coupler("unplug")
        soon(lambda: "Gate 2 is unavailable" in check_health("Gate 2").stderr)
        coupler("plug")
        soon(lambda: check_health("Gate 2").returncode == 0)


def test_polkit_lets_in_the_service_user_and_no_other(usb):
    set_up, try_out = blocks(POLKIT)
    usb("csb6")
    as_service = "sudo systemd-run --pipe --quiet"
    paste(set_up)
    soon(lambda: is_let_in(f"{as_service} --uid=turnstile"))
    assert paste(try_out) == "11223344\n"
    assert not is_let_in(f"{as_service} --uid=nobody")


def test_pcscd_starts_on_demand_ends_when_idle_and_starts_again(usb):
    usb("csb6")
    for _ in range(2):
        assert service("MainPID") == "0"
        assert paste("couplerctl uid") == "11223344\n"
        assert service("MainPID") != "0"
        time.sleep(50)  # of the minute that pcscd waits
        soon(lambda: service("ActiveState") == "inactive")
        assert service("Result") == "success"


def test_the_ci_job_runs_beside_the_systems_pcscd():
    test, job = blocks("Test an application in CI")
    (HOME / "classic_block.py").write_text(blocks(CLASSIC)[1])
    (HOME / "test-cards.sh").write_text(test)
    assert paste(job).count("PASSED") == 3
    assert service("MainPID") == "0"
