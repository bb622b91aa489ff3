"""vsmartcard's vicc, as a card on a simulated reader."""

import os
import re
import socket
import subprocess
import sys

import pytest

from bench import BUILD, ROOT, eventually, run_sim
from judges import need

# Debian's vicc is not on its Python's path, and imports Crypto where Debian has Cryptodome.
VICC = """
import runpy, sys, Cryptodome, Cryptodome.Cipher, Cryptodome.Hash
sys.path.append("/usr/lib/python3/site-packages/virtualsmartcard")
for name in [name for name in sys.modules if name.startswith("Cryptodome")]:
    sys.modules[name.replace("Cryptodome", "Crypto")] = sys.modules[name]
runpy.run_path("/usr/bin/vicc", run_name="__main__")
"""


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def start_vicc(port):
    started = []

    def start():
        need(VICC)
        options = ["--type", "iso7816", "--hostname", "127.0.0.1", "--port", str(port)]
        started.append(subprocess.Popen([sys.executable, "-c", VICC, *options]))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.parametrize(
    "model, label, slot",
    [("csb6", "contactless", 0), ("multi-iso", "contactless", 0), ("csb6", "sam", 2)],
)
def test_opensc_tool_works_with_vicc(start, start_vicc, port, model, label, slot):
    bench = start(f"-r {model} -c {label}=vpcd:{port}")
    assert not bench.present(slot)
    start_vicc()
    bench.await_card(slot=slot)
    output = bench.tool(
        *["opensc-tool", "-r", bench.name(slot), "-c", "default"],
        *["-s", "00A4000C023F00", "-s", "00A4000C021234"],
    )
    statuses = [line for line in output.splitlines() if line.startswith("Received")]
    assert statuses == ["Received (SW1=0x90, SW2=0x00)", "Received (SW1=0x6A, SW2=0x82)"]


def test_the_example_in_the_manual_runs_as_printed(tmp_path):
    section = (ROOT / "docs/simulated-cards.md").read_text().split("## Software cards")[1]
    example = re.search(r"```sh\n(.*?)```", section, re.S)[1]
    environment = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "TMPDIR": str(tmp_path)}
    need(VICC, example)
    output = subprocess.check_output(["sh", "-ec", example], env=environment, text=True, timeout=60)
    assert "> 00 A4 00 0C 02 3F 00\n< 90 00" in output


def test_the_card_leaves_with_its_program_and_can_come_back(start, start_vicc, port):
    bench = start(f"-r acr128u -c vpcd:{port}")
    for _ in range(2):
        vicc = start_vicc()
        bench.await_card()
        bench.connect().play("00 A4 00 0C 02 3F 00 -> 90 00")
        vicc.kill()
        bench.await_card(False)


def test_the_messages_are_those_of_vpcd(serve, port):
    served = serve("k663", "--card", f"vpcd:{port}")
    with socket.create_connection(("127.0.0.1", port)) as peer:
        assert peer.recv(3, socket.MSG_WAITALL) == b"\x00\x01\x04"
        peer.sendall(bytes.fromhex("00 02 3B 00"))
        assert peer.recv(3, socket.MSG_WAITALL) == b"\x00\x01\x01"
        assert served.signs()["slots"][0]["card"] == "vpcd"
    eventually(lambda: served.signs()["slots"][0]["card"] is None)


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        result = run_sim("run", "-r", "csb6", "-c", f"vpcd:{port}", "--", "true")
    assert result.returncode == 2
    assert "a port that is free" in result.stderr
