"""A serial reader that is away: its attributes, and what list, watch and doctor make of them."""

import contextlib
import json
import re
import subprocess
import threading

import pytest
from smartcard import scard

from bench import BUNDLE, eventually
from couplerctl import Couplerctl, Watch
from pcsc import Connection
from serial_ports import entry

LINK_STATE, LINK_ERROR = 0x0007A105, 0x0007A106
each_link = pytest.mark.parametrize("model", ["k663", "multi-iso"])
SILENCE = "check its power"
NO_PORT = "No such file"
# The simulator's orders that begin and end an outage, and the cause that the driver settles on.
OUTAGES = {
    "off": ("fault power-cut=600000", "fault power-cut=1", SILENCE),
    "unplugged": ("unplug", "plug", NO_PORT),
}


@pytest.fixture
def watch_gate():
    """Starts `watch`. An event that never comes then fails the test, and does not hang it."""
    with contextlib.ExitStack() as stack:

        def start_watch(bench):
            watch = Watch(bench, "-r Gate")
            give_up = threading.Timer(90, watch.process.kill)
            give_up.start()
            stack.callback(give_up.cancel)
            stack.callback(watch.process.kill)
            return watch

        yield start_watch


def link(bench):
    """Its state and its last error."""
    with contextlib.closing(Connection(bench.name(reader="Gate"), direct=True)) as direct:
        return tuple(direct.attribute(each)[:-1].decode() for each in (LINK_STATE, LINK_ERROR))


def doctor(bench, folder):
    """The exit status and the problems, each with its fix, on a machine with no other fault."""
    (folder / "empty").mkdir(exist_ok=True)
    result = Couplerctl(bench).run(
        f"doctor --root {folder}/empty --reader-conf {folder}/empty --settings /dev/null "
        f"--drivers {BUNDLE.parent}"
    )
    return result.returncode, re.findall(r"^  problem +(.*)\n +fix: +(.*)", result.stdout, re.M)


def check_down(bench, folder, cause):
    eventually(lambda: link(bench)[0] == "down" and cause in link(bench)[1], seconds=30)
    ctl = Couplerctl(bench)
    [slot] = json.loads(ctl("list --json -r Gate"))
    assert slot["state"] == "unavailable" and cause in slot["cause"]
    assert re.search(f"contactless +unavailable: .*{cause}", ctl("list -r Gate"))
    status, [(problem, fix)] = doctor(bench, folder)
    assert status == 1 and re.fullmatch(f"Gate .*, on port {slot['port']}, is unavailable", problem)
    assert cause in fix


def check_up(bench, folder):
    eventually(lambda: link(bench)[0] == "up", seconds=30)
    [slot] = json.loads(Couplerctl(bench)("list --json -r Gate"))
    assert slot["state"] == "empty" and "cause" not in slot
    assert doctor(bench, folder) == (0, [])


@each_link
@pytest.mark.parametrize("outage", OUTAGES)
def test_a_reader_goes_and_comes_back(serve, start, watch_gate, tmp_path, model, outage):
    begin, end, cause = OUTAGES[outage]
    reader = serve(model)
    bench = start(reader_conf=entry(f"{reader.port}:{model}"))
    watch = watch_gate(bench)
    assert watch.next("event") == ("attached",)
    assert link(bench) == ("up", "")
    check_up(bench, tmp_path)

    reader(*begin.split())
    check_down(bench, tmp_path, cause)
    event = watch.next()
    assert (event["event"], event["name"]) == ("unavailable", bench.name(reader="Gate"))
    assert re.search(f"{cause}|stopped working", event["cause"])

    reader(*end.split())
    check_up(bench, tmp_path)
    assert cause in link(bench)[1]
    event = watch.next()
    assert event["event"] == "available" and "cause" not in event
    watch.end()


@pytest.mark.parametrize("named, served", [("k663", "multi-iso"), ("multi-iso", "k663")])
def test_a_reader_of_the_wrong_model(serve, start, watch_gate, tmp_path, named, served):
    bench = start(reader_conf=entry(f"{serve(served).port}:{named}"))
    check_down(bench, tmp_path, "model in reader.conf")
    watch = watch_gate(bench)
    assert watch.next("event") == ("attached",)
    assert watch.next("event", "cause") == ("unavailable", link(bench)[1])
    watch.end()


@each_link
@pytest.mark.parametrize("is_named", [True, False])
def test_a_reader_that_is_absent_at_the_start(serve, start, watch_gate, tmp_path, model, is_named):
    reader = serve(model, "--card", "classic-1k:0A0B0C0D")
    reader("unplug")
    bench = start(reader_conf=entry(f"{reader.port}:{model if is_named else 'auto'}"))
    check_down(bench, tmp_path, NO_PORT)
    watch = watch_gate(bench)
    assert watch.next("event") == ("attached",)
    assert watch.next("event", "cause") == ("unavailable", link(bench)[1])

    reader("plug")
    assert watch.next("event") == ("available",)
    assert watch.next("event", "uid") == ("inserted", "0A0B0C0D")
    reader("remove")
    assert watch.next("event") == ("removed",)
    check_up(bench, tmp_path)
    watch.end()


def test_each_slot_is_unavailable_and_the_reader_is_one_problem(serve, start, watch_gate, tmp_path):
    reader = serve("m519-serial", "--card", "classic-1k")
    reader("unplug")
    bench = start("-r prox-n-roll", reader_conf=entry(f"{reader.port}:m519-serial"))
    names = [name for name in bench.names() if "Gate" in name]
    watch = watch_gate(bench)

    def expect(*events):
        expected = [(event, name) for name in names for event in events]
        assert [watch.next("event", "name") for _ in expected] == expected

    expect("attached", "unavailable")
    reader("plug")
    expect("available")
    assert watch.next("event") == ("inserted",)
    reader("unplug")
    assert watch.next("event") == ("removed",)
    expect("unavailable")
    watch.end()

    states = [slot["state"] for slot in json.loads(Couplerctl(bench)("list --json"))]
    assert sorted(states) == ["empty"] + ["unavailable"] * 6
    status, problems = doctor(bench, tmp_path)
    assert (status, len(problems)) == (1, 1)


def test_watch_as_text_and_a_count_that_is_only_of_cards(serve, start):
    reader = serve("k663", "--card", "classic-1k")
    reader("unplug")
    ctl = Couplerctl(start(reader_conf=entry(f"{reader.port}:k663")))
    with ctl.start("watch -r Gate --count 1", stdout=subprocess.PIPE, text=True) as watch:
        lines = [watch.stdout.readline() for _ in range(2)]
        reader("plug")
        lines += watch.stdout.readlines()
    assert [line.split()[1] for line in lines] == "attached unavailable available inserted".split()
    assert re.search(f"unavailable  Gate 00 00: .*{NO_PORT}", lines[1])


def test_a_reader_that_was_kept_exclusively_when_watch_began(serve, start, watch_gate):
    reader = serve("k663", "--card", "classic-1k")
    bench = start(reader_conf=entry(f"{reader.port}:k663"))
    mode, protocol = scard.SCARD_SHARE_EXCLUSIVE, scard.SCARD_PROTOCOL_T1
    _, handle, _ = scard.SCardConnect(bench.context.handle, bench.name(0, "Gate"), mode, protocol)
    watch = watch_gate(bench)
    assert [watch.next("event") for _ in range(2)] == [("attached",), ("inserted",)]
    assert scard.SCardDisconnect(handle, scard.SCARD_LEAVE_CARD) == scard.SCARD_S_SUCCESS
    reader("unplug")
    assert [watch.next("event") for _ in range(2)] == [("removed",), ("unavailable",)]
    watch.end()
