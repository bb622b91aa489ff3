"""The commands that run on outlive the faults of pcsc-lite 2.5's client library."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest

from bench import SERIAL_LIBRARY, compile_c, eventually
from couplerctl import Couplerctl, Watch

PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture(scope="module")
def faulty_library(tmp_path_factory):
    library = tmp_path_factory.mktemp("faulty") / "faulty_library.so"
    flags = ["-D_GNU_SOURCE", "-shared", "-fPIC"]
    return compile_c("tests/e2e/support/faulty_library.c", library, *flags)


def children_of(process):
    lines = (path / "stat" for path in Path("/proc").glob("[0-9]*"))
    return [int(path.parent.name) for path in lines if parent_in(path) == process.pid]


def parent_in(stat):
    try:
        return int(stat.read_text().rpartition(")")[2].split()[1])
    except OSError:
        return None


@pytest.mark.parametrize("fault", ["fails", "hangs", "misses-a-slot"])
def test_watch_shows_nothing_of_a_wait_that_goes_wrong(start, tmp_path, faulty_library, fault):
    bench = start("-r prox-n-roll")
    trigger = tmp_path / fault
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(bench.environment, "LD_PRELOAD", str(faulty_library))
        patch.setitem(bench.environment, "PCSC_FAULT_FILE", str(trigger))
        watch = Watch(bench)
    assert watch.next("event") == ("attached",)
    trigger.touch()
    eventually(lambda: not trigger.exists())
    bench("insert", "classic-1k:0A0B0C0D")
    assert watch.next("event", "uid") == ("inserted", "0A0B0C0D")
    watch.end()


def test_watch_outlives_300_swaps(start):
    bench = start("-r prox-n-roll", traced=False)
    watch = Watch(bench)
    assert watch.next("event") == ("attached",)
    for number in range(300):
        bench("insert", "--no-wait", f"classic-1k:{number + 1:08X}")
        while (event := watch.next())["uid"] != f"{number + 1:08X}":
            assert event["event"] == "removed"
    watch.end()


@pytest.mark.parametrize("line", ["watch -n 1", "uid --follow -n 1", "uid --wait"])
def test_a_command_outlives_a_pcscd_that_comes_back_with_fewer_slots(start, socket_link, line):
    ctl = Couplerctl(start("-r csb6 -r acr128u"))
    ctl.environment["PCSCLITE_CSOCK_NAME"] = str(socket_link)
    with ctl.start(line, **PIPES) as command:
        eventually(lambda: children_of(command))
        time.sleep(1)  # for it to list the slots, of which `uid` shows nothing
        start("-r prox-n-roll -c classic-1k:0A0B0C0D")
        output, errors = command.communicate(timeout=30)
    assert command.returncode == 0 and "0A0B0C0D" in output, errors


@pytest.mark.parametrize("end", ["terminate", "kill"])
def test_no_process_outlives_watch(start, end):
    watch = Watch(start("-r prox-n-roll"))
    watch.next()
    [child] = children_of(watch.process)
    getattr(watch.process, end)()
    watch.process.communicate(timeout=10)
    # A zombie has no program.
    eventually(lambda: not os.path.exists(f"/proc/{child}/exe"))


@pytest.mark.latest_pcsc
def test_200_readers_are_listed_and_the_simulator_sees_the_last(start):
    names = [f"Turnstile {number:03} at the north entrance of the stadium" for number in range(200)]
    entries = (
        f'FRIENDLYNAME "{name}"\nDEVICENAME /nonexistent/{number}:k663\nLIBPATH {SERIAL_LIBRARY}\n'
        for number, name in enumerate(names)
    )
    bench = start("-r prox-n-roll", reader_conf="".join(entries))
    bench("insert", "classic-1k:0A0B0C0D")
    ctl = Couplerctl(bench)
    listed = [slot["name"] for slot in json.loads(ctl("list --json"))]
    assert [name[:-6] for name in listed[:-1]] == names and len("".join(listed)) > 8192
    assert "UID 0A0B0C0D" in ctl("watch -n 1").splitlines()[-1]
