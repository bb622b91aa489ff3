"""What couplerctl calls a failure, and how it meets interrupts, restarts and closed streams."""

import fcntl
import json
import os
import pty
import signal
import subprocess
import termios

import pytest

from bench import FOUR_READERS, ROOT
from couplerctl import PROGRAM, Couplerctl

DEBIT = "FFC200030BA109800105810464000000"


def test_a_refused_debit_is_a_failure_and_can_stop_a_script(start):
    bench = start("-r k663 -c classic-1k")
    ctl = Couplerctl(bench)
    result = ctl.run(f"send --stop-on-error {DEBIT} FFB0000410")
    assert result.returncode == 1
    assert "< C0 03 01 69 82 90 00  (object 1 failed with 69 82: not auth" in result.stdout
    assert "stopped at command 1 of 2" in result.stderr
    assert bench.count("FF B0") == 0
    ctl.error(f"send {DEBIT} FFB0000410")
    assert bench.count("FF B0") == 1


def test_data_objects_are_named_and_judged(start):
    bench = start("-r acr1252u -c ultralight")
    ctl = Couplerctl(bench)
    for answer, status, part in [
        ("C003009000 920100 96020000 9702ABCD", 0, "  97, the card's answer: AB CD\n"),
        ("920100 C003026401", 1, "object 2 failed with 64 01: the card did not answer"),
        ("C003009000 96020100 9701AB", 1, "CRC error"),
        ("C003016282", 0, "not available"),
        ("C003006A81", 1, "the command failed with 6A 81"),
    ]:
        bench("fault", f"replace={answer.replace(' ', '')}9000")
        result = ctl.run("send FFC20001049502300400")
        assert (result.returncode, part in result.stdout) == (status, True), result.stdout


def test_desfire_statuses_and_short_commands(start, tmp_path):
    script = (ROOT / "examples/cards/desfire.card").read_text()
    (tmp_path / "card").write_text(script + "> 6F\n< 9D\n> 00 A4\n< 67 00\n> A0 F2 ...\n< 91 AE\n")
    ctl = Couplerctl(start(f"-r csb6 -c {tmp_path}/card"))
    for apdu, status, part in [
        ("905A00000300000000", 0, "91 00  (DESFire: success)"),
        ("900A0000010000", 0, "91 AF  (DESFire: another frame"),
        ("90AF000010" + "00" * 17, 1, "91 AE  (DESFire: authentication failed"),
        ("6F", 1, "9D  (DESFire: permission denied)"),
        ("60", 0, "18 05  (no status word)"),
        ("00A4", 1, "67 00  (wrong length)"),
        ("A0F2000000", 0, "91 AE  (see the manual"),
    ]:
        result = ctl.run(f"send {apdu}")
        assert (result.returncode, part in result.stdout) == (status, True), result.stdout


@pytest.mark.parametrize("model", FOUR_READERS)
def test_a_card_that_is_pulled_may_have_run_the_command(start, model):
    bench = start(f"-r {model} -c iso14443-4a")
    bench("fault", "pull")
    error = Couplerctl(bench).error("send 8032000000")
    assert "the card left" in error and "may have run" in error
    assert len(bench.journal()) == 1


def test_ctrl_c_ends_the_key_prompt_and_restores_the_echo(start):
    bench = start("-r k663")
    ours, its = pty.openpty()
    process = Couplerctl(bench).start(
        "key load 1",
        stdin=its,
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY),
    )
    assert b"in hex: " in os.read(ours, 4096)
    assert not termios.tcgetattr(its)[3] & termios.ECHO
    os.write(ours, b"A0A1\x03")
    assert process.wait(timeout=30) == -signal.SIGINT
    assert termios.tcgetattr(its)[3] & termios.ECHO
    assert bench.count("FF 82") == 0
    os.close(ours)
    os.close(its)


def test_watch_outlasts_a_restart_of_pcscd(start, socket_link):
    ctl = Couplerctl(start("-r k663"))
    ctl.environment["PCSCLITE_CSOCK_NAME"] = str(socket_link)
    with ctl.start("watch --json -n 1", stdout=subprocess.PIPE) as watch:
        assert json.loads(watch.stdout.readline())["event"] == "attached"
        start("-r prox-n-roll -c classic-1k:0A0B0C0D")
        events = [json.loads(line) for line in watch.stdout]
    assert [event["event"] for event in events] == ["detached", "attached", "inserted"]
    assert (events[-1]["uid"], watch.returncode) == ("0A0B0C0D", 0)


def test_watch_says_that_no_reader_matches_and_waits_for_one(start):
    bench = start("-r k663 -r prox-n-roll -c classic-1k:0A0B0C0D")
    bench("unplug", "-r", 1)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with Couplerctl(bench).start("watch -r prox -n 1", **pipes) as watch:
        assert b'no slot matches "prox"' in watch.stderr.readline()
        bench("plug", "-r", 1)
        assert b"UID 0A0B0C0D" in watch.stdout.read()


@pytest.mark.parametrize("line", ["watch", "list", "send FFCA000000"])
def test_a_closed_output_is_not_replaced_by_pcscds_socket(start, line):
    bench = start("-r k663 -c classic-1k")
    command = ["sh", "-c", f'exec "$0" {line} >&-', PROGRAM]
    result = subprocess.run(command, env=bench.environment, capture_output=True, timeout=30)
    assert result.returncode == 1
    assert result.stderr == b"couplerctl: cannot write the output: Bad file descriptor\n"


def test_beep_off_leads_to_the_setting():
    assert "`beep = off` in " in Couplerctl().error("beep off", 2)


def test_probe_advises_the_person_at_the_shell(tmp_path):
    (tmp_path / "file").touch()
    for operand in ("missing", "file", "x" * 300):
        error = Couplerctl().error(f"probe {tmp_path}/{operand}")
        assert "reader.conf" not in error and "DEVICENAME" not in error


def test_doctor_judges_the_simulators_pcscd_and_shows_each_setting(start):
    settings = "[reader 1-1]\nslots = contactless, sam\nbeep = off\n[model multi-iso]\n"
    settings += "speed = 115200\nvolatile_key_slot = 76-79\n"
    output = Couplerctl(start("-r csb6 -r multi-iso", settings=settings))("doctor")
    assert "warning" not in output, output
    for part in [
        *["the simulator's pcscd answers", "ifd-coupler.bundle wins it", "settings is sound"],
        *["beep = off, slots = contactless sam, speed = reader", "ifd-coupler on /"],
        "beep = reader, slots = all, speed = 115200, volatile_key_slot = 76-79",
    ]:
        assert part in output


def test_doctor_finds_a_section_that_matches_no_reader(start):
    settings = "[reader 51d00001]\nbeep = off\n [Reader Gate 1] # east\nbeep = off\n"
    settings += "[reader 1-2]\nignore = yes\n"
    output = Couplerctl(start("-r k663 -r prox-n-roll", settings=settings)).run("doctor").stdout
    assert output.count("matches no reader") == 1
    assert "settings:3: this section matches no reader" in output
    assert "is sound" not in output


@pytest.mark.parametrize("last, status", [("k663", 0), ("csb6", 1)])
@pytest.mark.old_pcsc
def test_doctor_names_the_limit_of_16_slots(start, last, status):
    result = Couplerctl(start(f"-r csb6 -r csb6 -r csb6 -r {last}")).run("doctor")
    assert (result.returncode, "holds 16 slots" in result.stdout) == (status, True)
