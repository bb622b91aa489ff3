"""ifd-coupler.conf, through pcscd."""

import ctypes
import re

import pytest

from bench import BUNDLE, LIBCCID, ROOT, fails_with, obey_permissions
from couplerctl import Couplerctl

ROLE = 0x0007A102


def test_a_reader_is_named_by_model_serial_number_or_port(start):
    settings = """
        [default]
        slots = 4
        [model csb6]
        slots = 3
        [reader 51d00002]
        slots = sam
        [reader 1-3]
        slots = 1
    """
    bench = start("-r csb6 -r csb6 -c sam3=sam -r csb6 -r easyfinger-ultimate", settings=settings)
    assert [len(bench.names(reader)) for reader in range(4)] == [3, 3, 1, 4]
    assert bench.direct(0, reader=1).attribute(ROLE) == b"sam\0"
    bench.connect(2, reader=1).play("00 84 00 00 01 -> xx 90 00")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_is_read(start, encoding):
    text = "; Réglages\r\n\r\n[Model CSB6]\r\n  Slots = 2\r\n"
    bench = start("-r csb6", settings=text.encode(encoding))
    assert (len(bench.names()), bench.log()) == (2, [])


def test_a_bad_line_is_logged_and_the_reader_opens(start):
    bench = start("-r csb6 -c classic-1k", settings="[default]\nescape = everything\n")
    [line] = bench.log()
    assert "settings:2: bad value for `escape`; allowed: standard, safe, all, none" in line
    with fails_with("UNSUPPORTED_FEATURE"):
        bench.connect().escape("58 0D B2 FF")


def test_every_line_of_the_example_is_a_good_one(start):
    example = (ROOT / "etc/ifd-coupler.conf").read_text()
    uncommented = re.sub(r"^;", "", example, flags=re.M)
    assert uncommented.count("\n[") >= 3
    # The one bad line shows that the file has been read, and how a complaint is worded.
    [complaint] = start("-r acr128u", settings=f"timeout = soon\n{uncommented}").logged("allowed:")
    assert "timeout" in complaint


@pytest.mark.parametrize("model", ["csb6", "k663", "acr128u"])
def test_beep_is_applied_at_each_open_without_wear(start, model):
    bench = start(f"-r {model}", settings="beep = off")
    for _ in range(3):
        bench("insert", "classic-1k")
        bench("remove")
        bench("unplug")
        bench("plug")
        bench.await_link()
    assert bench.signs()["beeps"] == 0
    assert bench.signs()["memory_writes"] == (model == "acr128u")

    bench = start(f"-r {model}", settings="beep = on")
    bench("insert", "classic-1k")
    assert (bench.signs()["beeps"], bench.signs()["memory_writes"]) == (1, 0)


@pytest.mark.parametrize(
    "settings",
    [
        "[reader 51D00001]\nignore = yes",
        "[reader 1-1]\nignore = yes",
        "ignore = yes\n[reader 51D00002]\nignore = no",
    ],
)
def test_ignore_hands_a_reader_to_libccid(start, settings):
    readers = "-r prox-n-roll -c classic-1k -r prox-n-roll"
    bench = start(f"--driver {BUNDLE} --driver {LIBCCID} {readers}", settings=settings)
    handed_over = bench.connect(reader=0)
    assert handed_over.send("FF CA 00 00 00").endswith("90 00")
    with fails_with("UNSUPPORTED_FEATURE"):
        handed_over.attribute(ROLE)
    assert bench.direct(reader=1).attribute(ROLE) == b"contactless\0"


def test_timeout_limits_silence(start):
    bench = start("-r csb6 -c iso14443-4a", settings="timeout = 1")
    bench("fault", "delay=1500")
    with fails_with("NOT_TRANSACTED"):
        bench.connect().send("80 32 00 00 00")
    assert bench.logged("within 1000 ms", "raise `timeout`")


def test_poll_interval_paces_a_reader_that_has_to_be_asked(start):
    bench = start("-r multi-iso", settings="poll_interval = 10000")
    bench("insert", "--no-wait", "classic-1k")
    assert bench.direct().escape("03 00") == "00 01"
    assert not bench.present()


SECRET = "A7 B8 C9 DA EB FE"


@pytest.mark.parametrize("model", ["csb6", "acr128u", "k663", "multi-iso"])
def test_no_trace_shows_a_key_or_a_pin(start, model):
    bench = start(f"-r {model} -c classic-1k:11223344", settings="log = trace\nescape = all")
    card = bench.connect()
    log_in = {"acr128u": "60 20", "multi-iso": "00 00"}.get(model, "60 00")
    card.send(f"FF 82 00 {log_in[3:]} 06 FF FF FF FF FF FF")
    assert card.send(f"FF 86 00 00 05 01 00 07 {log_in}") == "90 00"
    assert card.send(f"FF D6 00 07 10 {SECRET} FF 07 80 69 {SECRET}") == "90 00"
    assert SECRET in card.send("FF B0 00 07 10")
    for apdu in ("FF 82 00 00 06", "FF F3 00 04 06", "00 20 00 80 06", "FF FD 04 01 07 B2", "C4"):
        card.send(f"{apdu} {SECRET}")
    for escape in ("FF 82 00 00 06", "83 00 00 00 00", "82 00 00 60", "77"):
        if model != "acr128u":
            card.escape(f"{escape} {SECRET}")
    card.send("FF CA 00 00 00")

    payloads = " ".join(line.partition("|")[2] for line in bench.log()).split()
    assert set(SECRET.split()) & set(payloads) == set()
    assert bench.logged("> ", "FF D6 00 07 10 ** **")
    assert bench.logged("< ", "11 22 33 44 90 00")


def test_no_trace_shows_a_tags_password(start):
    bench = start("-r csb6 -c ntag213", settings="log = trace")
    bench.connect().send("1B DE AD BE EF")
    assert bench.logged("| 1B") != [] and bench.logged("DE AD") == []


def test_no_break_spaces_are_blanks(start):
    bench = start("-r csb6", settings="[model\u00a0csb6]\nslots\u00a0=\u00a02\u00a0")
    assert len(bench.names()) == 2 and bench.log() == []


CLOSED_CSB6 = b"escape = all\n[model csb6]\nescape = none\n"


@pytest.mark.parametrize(
    "settings, complaint",
    [
        pytest.param(CLOSED_CSB6 + b"# padding\n" * 7000, "is over 64 KiB", id="long"),
        pytest.param(CLOSED_CSB6 + bytes(100), "is not text", id="zeros"),
        pytest.param(CLOSED_CSB6.decode().encode("utf-32"), "is not text", id="utf-32"),
    ],
)
def test_a_file_that_is_read_in_part_allows_no_more_than_that_part(start, settings, complaint):
    bench = start("-r csb6 -r prox-n-roll", settings=settings)
    assert len(bench.logged(complaint, "no more than `escape = safe`")) == 2
    with fails_with("UNSUPPORTED_FEATURE"):
        bench.direct(reader=0).escape("58 20 01")
    check_that_escape_is_safe(bench.direct(reader=1))


def check_that_escape_is_safe(reader):
    assert reader.escape("58 20 01").startswith("00")
    with fails_with("UNSUPPORTED_FEATURE"):
        reader.escape("58 42")  # no manual has it, so `standard` passes it


def obey_every_permission():
    """Takes from root, for the next program, the rights to open and to read any file."""
    obey_permissions()
    drop_capability, read_and_search_all = 24, 2
    ctypes.CDLL(None).prctl(drop_capability, read_and_search_all, 0, 0, 0)


@pytest.mark.parametrize("closed", ["folder", "folder/settings"])
def test_the_driver_and_doctor_agree_on_a_file_that_pcscd_may_not_read(
    start, tmp_path, monkeypatch, closed
):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder/settings").write_text("escape = all\n")
    monkeypatch.setenv("IFD_COUPLER_CONF", str(tmp_path / "folder/settings"))
    monkeypatch.setattr("bench.obey_permissions", obey_every_permission)
    (tmp_path / closed).chmod(0)
    bench = start("-r csb6", unprivileged=True)
    check_that_escape_is_safe(bench.direct())
    report = Couplerctl(bench).run("doctor")
    (tmp_path / closed).chmod(0o700)

    assert bench.logged("Permission denied", "no more than `escape = safe`")
    assert report.returncode == 1 and "1-1: escape = safe" in report.stdout
    assert f"group {tmp_path / closed} with" in report.stdout
