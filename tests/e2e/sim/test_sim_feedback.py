"""What the simulator tells an application's developer: logs, strict scripts, and why things fail."""

import os
import re
import shutil
import stat
import subprocess

import pytest

from bench import BUILD, SIM, run_sim

SELECT_NDEF = "00 A4 04 00 07 D2 76 00 00 85 01 01 00"


@pytest.mark.parametrize("model", ["acr122u", "k663"])
def test_the_apdu_log_has_each_answer_and_plays_as_a_script(start, tmp_path, model):
    log = tmp_path / "apdus"
    bench = start(f"--apdu-log {log} -r {model}")
    bench.await_steady_state()  # or the log would have the driver's own questions for the UID
    bench("insert", "iso14443-4a:11223344")
    card = bench.connect()
    card.send(SELECT_NDEF)
    challenge = card.send("00 84 00 00 08")
    bench("insert", "classic-1k:55667788")
    bench.connect().send("FF CA 00 00 00")
    assert log.read_text().splitlines() == [
        *("version: 1", "", f"# reader 0 ({model}), contactless: iso14443-4a 11223344"),
        *(f"> {SELECT_NDEF}", "< 90 00", "> 00 84 00 00 08", f"< {challenge}"),
        *("", f"# reader 0 ({model}), contactless: classic-1k 55667788"),
        *("> FF CA 00 00 00", "< 55 66 77 88 90 00"),
    ]
    bench("insert", log)
    assert bench.connect().send("00 84 00 00 08") == challenge


@pytest.mark.parametrize(
    "strict, command, answer, status",
    [
        ("yes", "00 20 00 01 02 31 32", "63 C2", 0),
        ("yes", SELECT_NDEF, "6F 00", 125),
        ("no", SELECT_NDEF, "90 00", 0),
    ],
)
def test_a_strict_script_fails_the_run(tmp_path, strict, command, answer, status):
    script = tmp_path / "card"
    script.write_text(f"strict: {strict}\n> 00 20 00 01 ...\n< 63 C2\n")
    result = run_sim("run", "-r", "acr122u", "-c", script, "--", "scriptor", input=command + "\n")
    assert (result.returncode, f"< {answer}" in result.stdout) == (status, True)
    complaint = f"{script} does not expect the command 00 A4 04 00 ..."
    assert (complaint in result.stderr) == (status != 0)


def test_a_strict_script_leaves_an_unexpected_frame_unanswered(start, tmp_path):
    script = tmp_path / "card"
    script.write_text("card: ntag213\nstrict: yes\n> 60\n< 01 02\n")
    bench = start(f"-r h663 -c {script}")
    bench.expected_status = 125
    bench.connect().play("FF FE 01 07 01 60 -> 01 02 90 00\nFF FE 01 07 02 30 04 -> 6F 01")


def test_strict_takes_only_yes_or_no(tmp_path):
    (tmp_path / "card").write_text("strict: very\n")
    result = run_sim("run", "-r", "csb6", "-c", tmp_path / "card", "--", "true")
    assert (result.returncode, "card:1: strict must be yes or no" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "model, escape, card, cause",
    [
        ("acr122u:2.06", None, "ntag213", "this firmware looks for no card until its first"),
        ("csb6:1.47", None, "topaz", "its firmware is older than the support for such cards"),
        ("acr128u", "E0 00 00 25 01 00", "ntag213", "its field is off"),
        ("acr1252u", "E0 00 00 20 01 02", "ntag213", "it is set not to poll for such cards"),
        ("k663", "58 22 00", "ntag213", "the slot is stopped"),
    ],
)
def test_insert_says_why_the_reader_does_not_see_the_card(start, model, escape, card, cause):
    """Asleep, pcscd sends no power-down."""
    bench = start(f"-r {model}", settings="escape = all", asleep=escape is None)
    if escape is not None:
        bench.direct().escape(escape)
    assert f"but the {model.split(':')[0]} does not see it: {cause}" in bench("insert", card)


def test_insert_is_silent_only_if_the_card_is_seen(serve):
    served = serve("k663")
    assert served("insert", "ntag213") == ""
    served("unplug")
    assert "it is not plugged in" in served("insert", "ntag213")


def test_a_card_that_the_model_can_never_see(serve):
    complaint = "the multi-iso cannot see any felica-lite, as it lacks that technology; the k663"
    served = serve("multi-iso", "--card", "ntag213")
    result = run_sim("insert", "felica-lite", env=served.environment)
    assert (result.returncode, complaint in result.stderr) == (1, True)
    assert served.signs()["slots"][0]["card"] == "ntag213"
    result = run_sim("run", "-r", "multi-iso", "-c", "felica-lite", "--", "true")
    assert (result.returncode, complaint in result.stderr) == (0, True)


@pytest.mark.parametrize("name, cause", [("none", "No such file"), (".", "Is a directory")])
def test_settings_that_cannot_be_read_stop_the_run(tmp_path, name, cause):
    result = run_sim("run", "--settings", name, "-r", "csb6", "--", "echo", "ran", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert f"cannot read the settings {name}: {cause}" in result.stderr


@pytest.mark.parametrize("option", ["--trace", "--journal", "--apdu-log"])
def test_a_full_disk_is_reported_once_and_fails_the_run(option):
    arguments = [option, "/dev/full", "-r", "acr122u", "-c", "iso14443-4a", "--", "scriptor"]
    result = run_sim("run", *arguments, input=f"{SELECT_NDEF}\n" * 2)
    assert (result.returncode, result.stdout.count("< 90 00")) == (125, 2)
    assert result.stderr.count("cannot write /dev/full: No space left on device") == 1


def test_a_full_disk_fails_serve(tmp_path):
    command = [SIM, "serve", "k663", "--link", tmp_path / "port", "--apdu-log", "/dev/full"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.terminate()
        assert b"No space left on device" in process.communicate(timeout=20)[1]
    assert process.returncode == 1


def test_files_that_can_hold_keys_are_for_their_owner_only(tmp_path):
    (tmp_path / "trace").touch()
    (tmp_path / "trace").chmod(0o644)
    records = "--trace trace --journal journal --apdu-log apdus".split()
    command = "-r k663 -c classic-1k -- coupler-sim save card.nfc".split()
    assert run_sim("run", *records, *command, cwd=tmp_path, umask=0).returncode == 0
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == dict.fromkeys(["trace", "journal", "apdus", "card.nfc"], 0o600)


def test_a_moved_program_names_the_part_that_it_misses(tmp_path):
    """The copy looks for the driver where that would be installed, which it may be."""
    shutil.copy(SIM, tmp_path)
    (tmp_path / ".libs").symlink_to(BUILD / ".libs")
    moved = [tmp_path / "coupler-sim", "run", "-r", "csb6", "--", "true"]
    result = subprocess.run(moved, capture_output=True, text=True, timeout=60)
    folder = re.search(r"^usbdropdir = (.*)", (BUILD / "Makefile").read_text(), re.M)[1]
    bundle = f"{folder}/ifd-coupler.bundle"
    complains = f"{bundle} is missing: if the installation has been moved" in result.stderr
    assert (result.returncode, complains) == ((0, False) if os.path.exists(bundle) else (125, True))


def test_a_run_that_ends_while_the_driver_is_busy_is_silent():
    for _ in range(12):
        result = run_sim("run", "--log", os.devnull, "-r", "acr128u", "--", "true")
        assert (result.returncode, result.stderr) == (0, "")
