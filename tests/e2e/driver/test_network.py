"""Couplers on the network, and a network that misbehaves."""

import json
import os
import socket
import threading
import time

import pytest

from bench import NETWORK_MODELS, attempt, eventually, fails_with, in_background, run_sim
from couplerctl import Couplerctl
from messages import POWER_ON, XFR_BLOCK
from network import H, frame, link_of, read_frame
from pcsc import PcscError
from serial_ports import entry

each_model = pytest.mark.parametrize("model", NETWORK_MODELS)
GET_UID = "FF CA 00 00 00"
COUNT = "80 32 00 00 00"  # the card answers with its UID and its count of these
NO_LIMIT = "timeout = 3600"


@each_model
def test_a_coupler_is_an_ordinary_reader(start, model):
    bench = start(f"-r {model} -c classic-1k:11223344")
    card = bench.connect()
    card.play(
        f"""
        {GET_UID}                      -> 11 22 33 44 90 00
        FF 82 00 00 06 FF FF FF FF FF FF -> 90 00
        FF 86 00 00 05 01 00 04 60 00    -> 90 00
        FF D6 00 04 10 {"5A " * 16}      -> 90 00
        FF B0 00 04 10                   -> {"5A " * 16} 90 00
        """
    )
    [slot] = json.loads(Couplerctl(bench)("list --json"))
    assert (slot["model"], slot["port"]) == (model, f"tcp:127.0.0.1:{bench.signs()['tcp_port']}")
    with fails_with("UNSUPPORTED_FEATURE"):
        card.escape("58 0D C0 01")  # a register
    assert bench.count("58 0D C0 01") == 0 and bench.signs()["memory_writes"] == 0


@each_model
def test_a_tap_is_two_messages(start, model):
    bench = start(f"-r {model}")
    bench.await_steady_state()
    before = len(bench.messages())
    bench("insert", "iso14443-4a")
    bench.connect().send(COUNT)
    assert [message.type for message in bench.messages()[before:]] == [POWER_ON, XFR_BLOCK]


def test_a_springpark_takes_the_longest_apdu_in_one_message(start):
    bench = start("-r springpark -c iso14443-4a")
    data = os.urandom(65535).hex(" ").upper()
    assert bench.connect().send(f"80 EE 00 00 00 FF FF {data} 00 00") == f"{data} 90 00"
    assert [each.data[:5] for each in bench.commands(XFR_BLOCK) if each.data != GET_UID] == [
        "80 EE"
    ]


@pytest.mark.parametrize("fault", ["split=1", "split=5", "split=11", "join", "delay=400"])
def test_segments_may_split_and_join_anywhere(start, fault):
    bench = start("-r e663")
    bench("fault", fault, "--on", "any", "--times", "always")
    for tap in range(2):
        bench("insert", "--no-wait", f"classic-1k:1122330{tap}")
        bench.await_card(events=2 * tap + 1)
        assert bench.connect().send(GET_UID) == f"11 22 33 0{tap} 90 00"
    assert bench.log() == []


@pytest.mark.parametrize("fault", ["hang-up", "half-open", "ignore", "drop", "noise=40"])
def test_a_lost_connection_fails_its_command_and_no_other_reader(start, fault):
    bench = start("-r e663 -c iso14443-4a -r e663 -c iso14443-4a", settings="timeout = 1")
    card, neighbour = bench.connect(), bench.connect(reader=1)
    bench("fault", fault, "-r", 0)
    for _ in range(2):
        with pytest.raises(PcscError):
            card.send(COUNT)
    bench.await_card(events=2)
    with fails_with("REMOVED_CARD"):
        card.send(COUNT)
    assert bench.count("80 32 00 00") == 1 and bench.count("80 32 00 00", reader=1) == 0
    assert bench.connect().send(COUNT).endswith("90 00")
    assert neighbour.send(COUNT).endswith("00 01 90 00") and bench.events(reader=1) == 0


@pytest.mark.parametrize("fault", ["delay=1600", "duplicate"])
def test_a_late_or_repeated_reply_answers_no_other_command(start, fault):
    bench = start("-r e663 -c iso14443-4a", settings="timeout = 1")
    card = bench.connect()
    bench("fault", fault)
    attempt(lambda: card.send(COUNT))
    assert card.send(COUNT).endswith("00 02 90 00") and bench.events() == 0


def test_silence_is_noticed_and_an_idle_coupler_is_kept(start):
    """With no limit on a command, only the keep-alive can end the call."""
    bench = start("-r e663 -c iso14443-4a " * 3, settings=NO_LIMIT)
    card = bench.connect()
    bench.connect(reader=1)  # or pcscd would send a power-down
    bench.await_steady_state(reader=1)
    bench("fault", "half-open", "-r", 0)
    bench("fault", "half-open", "--on", "notification", "-r", 1)
    bench("remove", "--no-wait", "-r", 1)
    with pytest.raises(PcscError):
        in_background(lambda: card.send(COUNT)).result(timeout=60)
    eventually(lambda: not bench.present(reader=1), seconds=30)
    eventually(lambda: bench.signs(2)["keep_alives"] > 0, seconds=30)
    assert len(bench.logged("fallen silent")) == 2 and bench.events(reader=2) == 0


@pytest.mark.parametrize(
    "damage",
    ["00 50 00000000 0000000000", "81 6F 00000000 0000000000", "81 80 10010000 0000000000"]
    + ["83 50 FFFFFFFF 0000000000"],
    ids=["endpoint", "type", "more than announced", "4 GiB"],
)
def test_a_bad_header_ends_that_connection_and_nothing_else(start, serve, listen, damage):
    served, hosts = serve("e663", "--card=classic-1k:11223344"), []

    def relay(host):
        def copy(source, target):
            try:
                while data := source.recv(4096):
                    target.sendall(data)
            except OSError:
                pass

        hosts.append(host)
        with socket.create_connection(("127.0.0.1", served.tcp_port)) as coupler:
            threading.Thread(target=copy, args=(coupler, host), daemon=True).start()
            copy(host, coupler)
            coupler.shutdown(socket.SHUT_RDWR)

    bench = start("-r k663 -c ultralight", reader_conf=entry(listen(relay)))
    bench.await_card(reader="Gate")
    events = bench.events(reader="Gate")
    hosts[-1].sendall(H(damage))
    bench.await_card(reader="Gate", events=events + 2)
    assert bench.connect(reader="Gate").send(GET_UID) == "11 22 33 44 90 00"
    assert len(bench.logged("bad header")) == 1 and bench.events() == 0


def test_a_coupler_that_is_off_comes_later(start, serve):
    served = serve("e663", "--card=classic-1k:11223344")
    served("unplug")
    bench = start(reader_conf=entry(served.port))
    state, cause = link_of(bench)
    assert state == "down" and "Connection refused" in cause and not bench.present(reader="Gate")
    served("plug")
    bench.await_card(reader="Gate")
    assert bench.connect(reader="Gate").send(GET_UID) == "11 22 33 44 90 00"
    assert len(bench.logged("cannot connect")) == 1


def test_reconnecting_backs_off(start, listen):
    times = []
    start(reader_conf=entry(listen(lambda _: times.append(time.monotonic()))))
    eventually(lambda: len(times) >= 5, seconds=30)
    assert times[4] - times[1] >= 0.25 + 0.5 + 1


def test_no_dead_peer_holds_up_pcscd_or_another_reader(start, listen, names_asked):
    """None of these ever answers, so a start or an exit that waited for one would never come."""
    never_reads = listen()
    devices = [never_reads] * 3 + ["tcp:slow.test", "tcp:nowhere.test:4000"]
    reader_conf = "".join(entry(device, f"Gate{i}") for i, device in enumerate(devices))
    bench = start("-r e663 -c classic-1k:11223344", settings=NO_LIMIT, reader_conf=reader_conf)
    assert len(bench.names()) == 6
    assert bench.connect().send(GET_UID) == "11 22 33 44 90 00"
    assert [link_of(bench, f"Gate{i}")[0] for i in range(5)] == ["down"] * 5
    eventually(lambda: "cannot find the host nowhere.test" in link_of(bench, "Gate4")[1])
    assert names_asked() == {"slow.test", "nowhere.test"}
    bench.interrupt_pcscd()


def test_pcscd_exits_though_a_powered_cards_coupler_has_fallen_silent(start):
    bench = start("-r e663 -c iso14443-4a", settings=NO_LIMIT)
    bench.connect().send(COUNT)
    bench("fault", "power-cut=3600000")
    bench.interrupt_pcscd()
    assert bench.count("80 32 00 00") == 1 and not bench.logged("fallen silent")


def test_a_name_and_its_settings(start, serve, names_asked):
    port = serve("e663", "--card=ultralight").tcp_port
    settings = f"[reader TCP:Gate.Test:{port}]\nescape = none\n"
    bench = start("-r e663", settings=settings, reader_conf=entry(f"tcp:gate.test:{port}"))
    bench.await_card(reader="Gate")
    with fails_with("UNSUPPORTED_FEATURE"):
        bench.direct(reader="Gate").escape("58 20 01")
    assert bytes.fromhex(bench.direct().escape("58 20 01")) == b"\0SpringCard"
    assert names_asked() == {"gate.test"}


def test_the_slots_setting_counts_for_a_coupler_that_is_away(start, listen):
    device = listen()
    assert (
        len(start(settings=f"[reader {device}]\nslots = 2", reader_conf=entry(device)).names()) == 2
    )


@pytest.mark.parametrize(
    "answer, cause",
    [
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "does not speak SpringCard's plain CCID"),
        (frame(0x80, 0x00, H("0000 0000 FF")), "secure mode is off"),
    ],
)
def test_another_kind_of_server_is_named_as_the_cause(start, listen, answer, cause):
    def talk(connection):
        while read_frame(connection):
            connection.sendall(answer)

    bench = start(reader_conf=entry(listen(talk)))
    eventually(lambda: cause in link_of(bench)[1])


def test_probe_prints_an_entry_that_pcscd_takes(start, serve):
    served = serve("springpark", "--card=classic-1k:0A0B0C0D")
    printed = Couplerctl()(f"probe {served.port}")
    assert f"DEVICENAME   {served.port}\n" in printed and "no encryption" in printed
    ctl = Couplerctl(start(reader_conf=printed))
    assert "UID 0A0B0C0D" in ctl("watch -r springpark --count 1")
    assert "no other computer is using" in ctl.error(f"probe {served.port}")
    for name in ("tcp:", "tcp:127.0.0.1:0", "tcp:127.0.0.1:65536", "tcp:::1", "tcp:a/b"):
        assert "no network address" in ctl.error(f"probe {name}")


def test_doctor_names_a_coupler_that_is_away_or_entered_twice(start, serve, tmp_path):
    served = serve("e663")
    served("unplug")
    ctl = Couplerctl(start(reader_conf=entry(served.port)))
    (tmp_path / "libifdcoupler.so").touch()
    entries = [
        f'FRIENDLYNAME "Gate"\nDEVICENAME {name}\nLIBPATH {tmp_path}/libifdcoupler.so\n'
        for name in ("tcp:gate.test", "tcp:gate.test:4000", "tcp:Gate.Test:3999")
    ]
    (tmp_path / "gates").write_text("".join(entries))
    report = ctl.run(f"doctor --reader-conf {tmp_path}/gates").stdout
    assert f"on port {served.port}, is unavailable" in report and "Connection refused" in report
    assert report.count("with no encryption") == 2
    assert "gates:9: another entry has the coupler tcp:Gate.Test:3999 too" in report


def test_the_simulator_refuses_what_its_wire_cannot_do(serve):
    served = serve("e663")
    for arguments, error in [
        (["serve", "e663", "--tcp", served.tcp_port], "Address already in use"),
        (["serve", "e663", "--tcp", "70000"], "is no TCP port"),
        (["serve", "k663", "--tcp", "0"], "give --link PATH, not --tcp"),
        (["serve", "e663", "--link", "x"], "give --tcp PORT, not --link"),
    ]:
        assert error in run_sim(*arguments).stderr
    assert (
        "needs a network reader" in run_sim("fault", "join", env=serve("k663").environment).stderr
    )
