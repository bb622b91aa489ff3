"""The calls that macOS is reported to make, made on Linux."""

import itertools
import multiprocessing
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bare_host import (
    COMMUNICATION_ERROR,
    ICC_NOT_PRESENT,
    ICC_PRESENT,
    NO_SUCH_DEVICE,
    RESET,
    SUCCESS,
    HostProcess,
)
from bench import BUNDLE, CLASSIC_1K_ATR, compile_c, eventually, sanitized

GET_UID = "FF CA 00 00 00"
SECOND_READER = 0x10000
CSB6 = "SpringCard CSB6 Ultimate"
PROX_N_ROLL = "SpringCard Prox'N'Roll"


@pytest.fixture(scope="session")
def syslog_library(tmp_path_factory):
    library = tmp_path_factory.mktemp("syslog") / "syslog_to_file.so"
    return compile_c("tests/e2e/support/syslog_to_file.c", library, "-shared", "-fPIC")


@pytest.fixture
def syslog(tmp_path):
    (tmp_path / "syslog").touch()
    return tmp_path / "syslog"


@pytest.fixture
def load(start, syslog_library, syslog):
    """Starts the simulator, whose pcscd leaves the readers alone, and a bare host beside it."""
    host = HostProcess(ctx=multiprocessing.get_context("spawn"))

    def load_driver(options):
        bench = start(options, settings="[default]\nignore = yes\n")
        [devices] = Path(bench.environment["COUPLER_SIM_SOCKET"]).parent.glob("umockdev.*")
        environment = sanitized(os.environ)
        preload = f"{environment.get('LD_PRELOAD', '')}:libumockdev-preload.so.0:{syslog_library}"
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("LD_PRELOAD", preload)
            patch.setenv("ASAN_OPTIONS", environment.get("ASAN_OPTIONS", ""))
            patch.setenv("UMOCKDEV_DIR", str(devices))
            patch.setenv("SYSLOG_FILE", str(syslog))
            patch.setenv("IFD_COUPLER_CONF", os.devnull)
            host.start()
        return bench, host.Driver(BUNDLE / "Contents/Linux/libifdcoupler.so")

    yield load_driver
    host.shutdown()


def read_uid(driver, lun):
    eventually(lambda: driver.presence(lun) == ICC_PRESENT)
    assert driver.power_up(lun) == CLASSIC_1K_ATR
    return driver.send(lun, GET_UID)


@pytest.mark.parametrize(
    "model, name, slot_count, contactless",
    [
        ("csb6", CSB6, 5, 0),
        ("acr128u", "ACS ACR128U", 3, 1),
        ("acr1252u", "ACS ACR1252 1S CL Reader", 2, 0),
        ("multi-iso-usb", "Identive Technologies Multi-ISO HF Reader - USB", 1, 0),
    ],
)
def test_a_friendly_name_opens_each_slot_and_none_beyond(
    load, syslog, model, name, slot_count, contactless
):
    _, driver = load(f"-r {model} -c classic-1k:11223344")
    opened = [driver.open(slot, name) for slot in range(slot_count + 1)]
    assert opened == [SUCCESS] * slot_count + [COMMUNICATION_ERROR]
    assert driver.slot_count(0) == slot_count
    assert driver.presence(slot_count) == driver.close(slot_count) == COMMUNICATION_ERROR

    assert read_uid(driver, contactless) == "11 22 33 44 90 00"
    assert [driver.close(slot) for slot in range(slot_count)] == [SUCCESS] * slot_count
    assert "<3>" not in syslog.read_text()


@pytest.mark.parametrize("model, name", [("prox-n-roll", PROX_N_ROLL), ("acr122u", "ACS ACR122U")])
def test_the_first_power_action_may_be_a_reset(load, model, name):
    """LudovicRousseau/PCSC issue 103, on macOS 11.4."""
    _, driver = load(f"-r {model} -c classic-1k:11223344")
    assert driver.open(0, name) == SUCCESS
    eventually(lambda: driver.presence(0) == ICC_PRESENT)
    assert driver.power_up(0, RESET) == CLASSIC_1K_ATR
    assert driver.send(0, GET_UID) == "11 22 33 44 90 00"


def test_each_interface_is_a_slot_of_its_own_reader(load):
    name = "ACS ACR1552 1S CL Reader"
    _, driver = load(
        "-r acr1552u -c classic-1k:11111111 -c sam=sam-t1:AAAAAAAA"
        " -r acr1552u -c classic-1k:22222222 -c sam=sam-t1:BBBBBBBB"
    )
    found = set()
    for first in (0, SECOND_READER):
        assert (driver.open(first, name), driver.open(first + 1, name)) == (SUCCESS, SUCCESS)
        assert driver.presence(first + 1) == ICC_PRESENT and driver.power_up(first + 1)
        found.add((read_uid(driver, first)[:2], driver.send(first + 1, "80 32 00 00 00")[:2]))
    assert found == {("11", "AA"), ("22", "BB")}


def test_the_first_slot_works_while_the_others_are_opening(load):
    _, driver = load("-r csb6 -c classic-1k:11223344 -c sam=sam")
    assert driver.open(0, CSB6) == SUCCESS
    assert read_uid(driver, 0) == "11 22 33 44 90 00"
    with ThreadPoolExecutor() as pool:
        for _ in range(10):
            opening = pool.map(driver.open, range(1, 5), itertools.repeat(CSB6))
            assert read_uid(driver, 0) == "11 22 33 44 90 00"
            assert list(opening) == [SUCCESS] * 4
            eventually(lambda: driver.presence(2) == ICC_PRESENT)
            assert [driver.close(slot) for slot in range(1, 5)] == [SUCCESS] * 4


@pytest.mark.parametrize("is_sent_first", [False, True])
def test_a_swap_between_two_looks_is_a_removal_and_an_insertion(load, is_sent_first):
    bench, driver = load("-r prox-n-roll -c classic-1k:11223344")
    assert driver.open(0, PROX_N_ROLL) == SUCCESS
    assert read_uid(driver, 0) == "11 22 33 44 90 00"
    bench("remove", "--no-wait")
    bench("insert", "--no-wait", "classic-1k:55667788")
    if is_sent_first:
        assert driver.send(0, GET_UID) == ICC_NOT_PRESENT
    eventually(lambda: driver.presence(0) == ICC_NOT_PRESENT)
    assert read_uid(driver, 0) == "55 66 77 88 90 00"


def on_a_new_thread(call, *arguments):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(call, *arguments).result(timeout=20)


def test_a_host_that_waits_sees_a_swap_whichever_threads_it_uses(load):
    """macOS probably takes the wait function, and a dispatch queue keeps to no thread."""
    bench, driver = load("-r prox-n-roll -c classic-1k:11223344")
    assert driver.open(0, PROX_N_ROLL) == SUCCESS
    assert read_uid(driver, 0) == "11 22 33 44 90 00"

    def await_presence(wanted):
        """Such a host looks only when a wait has ended."""
        while on_a_new_thread(driver.presence, 0) != wanted:
            assert time.monotonic() < deadline
            assert on_a_new_thread(driver.wait, 0, 10000) == SUCCESS
        assert time.monotonic() < deadline

    for uid in ("55667788", "99AABBCC"):
        deadline = time.monotonic() + 9
        bench("remove", "--no-wait")
        bench("insert", "--no-wait", f"classic-1k:{uid}")
        await_presence(ICC_NOT_PRESENT)
        await_presence(ICC_PRESENT)
        assert read_uid(driver, 0).replace(" ", "") == f"{uid}9000"
        # The driver must not end a thread of this host, as it does one that pcscd has lost.
        assert driver.stop_wait(0) == driver.wait(0, 100) == driver.wait(0, 100) == SUCCESS


def test_the_old_cards_command_does_not_reach_a_new_card_that_has_no_power_yet(load):
    bench, driver = load("-r prox-n-roll -c iso14443-4a")
    assert driver.open(0, PROX_N_ROLL) == SUCCESS
    eventually(lambda: driver.presence(0) == ICC_PRESENT)
    assert driver.power_up(0)
    bench("remove", "--no-wait")
    bench("insert", "--no-wait", "iso14443-4a")
    eventually(lambda: driver.presence(0) == ICC_NOT_PRESENT)
    eventually(lambda: driver.presence(0) == ICC_PRESENT)
    assert driver.send(0, "80 EE 00 00") == COMMUNICATION_ERROR
    assert [message for message in bench.messages() if "80 EE 00 00" in message] == []


def test_identical_readers_are_each_opened_once(load, syslog):
    _, driver = load("-r prox-n-roll -c classic-1k:11111111 -r prox-n-roll -c classic-1k:22222222")
    luns = [0, SECOND_READER]
    assert [driver.open(lun, PROX_N_ROLL) for lun in luns] == [SUCCESS, SUCCESS]
    assert driver.open(2 * SECOND_READER, PROX_N_ROLL) == COMMUNICATION_ERROR
    assert "stop the other program" in syslog.read_text()
    uids = [read_uid(driver, lun) for lun in luns]
    assert sorted(uids) == ["11 11 11 11 90 00", "22 22 22 22 90 00"]

    assert driver.close(0) == driver.open(0, PROX_N_ROLL) == SUCCESS
    assert [read_uid(driver, lun) for lun in luns] == uids


def test_a_reader_that_is_listed_late_is_waited_for(load):
    bench, driver = load("-r prox-n-roll -c classic-1k:11223344")
    bench("unplug")
    with ThreadPoolExecutor() as pool:
        opening = pool.submit(driver.open, 0, PROX_N_ROLL)
        bench("plug", "--no-wait")
        assert opening.result() == SUCCESS
    assert read_uid(driver, 0) == "11 22 33 44 90 00"


def test_with_no_log_msg_errors_go_to_syslog(load, syslog):
    _, driver = load("-r prox-n-roll")
    assert driver.open(0, CSB6) == NO_SUCH_DEVICE
    [line] = syslog.read_text().splitlines()
    assert line.startswith(f"<3>ifd-coupler: {CSB6}: no such USB device is attached")


def test_a_host_that_asks_for_the_wait_function_may_still_poll(load):
    bench, driver = load("-r prox-n-roll -c classic-1k:11223344")
    assert driver.open(0, PROX_N_ROLL) == SUCCESS
    assert driver.wait(0, 1) == SUCCESS
    for uid in ("55 66 77 88", "99 AA BB CC"):
        bench("remove", "--no-wait")
        eventually(lambda: driver.presence(0) == ICC_NOT_PRESENT)
        bench("insert", "--no-wait", f"classic-1k:{uid.replace(' ', '')}")
        assert read_uid(driver, 0) == f"{uid} 90 00"


def test_a_host_that_waits_on_one_thread_and_asks_on_another_does_not_spin(load):
    bench, driver = load("-r prox-n-roll -c classic-1k:11223344")
    assert driver.open(0, PROX_N_ROLL) == SUCCESS
    assert read_uid(driver, 0) == "11 22 33 44 90 00"
    bench("remove", "--no-wait")
    bench("insert", "--no-wait", "classic-1k")
    answers, deadline = [], time.monotonic() + 2
    while time.monotonic() < deadline:
        driver.wait(0, 1000)
        answers.append(on_a_new_thread(driver.presence, 0))
    assert ICC_NOT_PRESENT in answers and answers[-1] == ICC_PRESENT and len(answers) <= 8
