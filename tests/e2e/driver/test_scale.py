"""Many slots, and slots that open and close in ways that pcscd rarely tries."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from bench import ROOT, BUILD, sanitized

M519_CARDS = ["--card=iso14443-4a"] + [f"--card={slot}=sam-t1" for slot in range(1, 6)]


def run_scenario(name, readers):
    command = [sys.executable, ROOT / "tests/e2e/support/handler.py", name]
    result = subprocess.run(
        command + [str(reader.port) for reader in readers],
        env=sanitized({**os.environ, "BUILD_DIR": str(BUILD), "IFD_COUPLER_CONF": "/dev/null"}),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    return result.stdout


def test_slots_close_in_every_order_while_threads_wait(serve):
    assert run_scenario("close_in_every_order", [serve("m519-serial", *M519_CARDS)]) == ""


def test_a_slot_that_fails_to_open_leaves_the_first_working(serve):
    assert run_scenario("fail_to_open_the_second_slot", [serve("k663", "--card=ultralight")]) == ""


def test_160_slots_through_the_drivers_interface(serve):
    readers = [serve("m519-serial", *M519_CARDS) for _ in range(26)]
    readers += [serve("k663", M519_CARDS[0]) for _ in range(4)]
    assert run_scenario("use_every_slot_at_once", readers) == "160\n"


def test_16_slots_under_pcscd(start):
    layout = {"m519": 6, "csb6": 5, "crazywriter": 3, "k663": 1, "multi-iso": 1}
    bench = start(" ".join(f"-r {model} {' '.join(M519_CARDS[:n])}" for model, n in layout.items()))
    places = [(slot, reader) for reader, n in enumerate(layout.values()) for slot in range(n)]
    for slot, reader in places:  # pcscd is not kept waiting for all of so many readers
        bench.await_card(slot=slot, reader=reader)
    cards = [bench.connect(*place) for place in places]

    def identify(card):
        return [card.send("80 32 00 00 00") for _ in range(20)][-1]

    with ThreadPoolExecutor(16) as pool:
        answers = set(pool.map(identify, cards))
    assert len(answers) == 16 and all(answer.endswith("00 00 00 14 90 00") for answer in answers)


def test_both_copies_of_the_driver_keep_one_account_of_the_hosts_time(serve):
    in_use = run_scenario("open_through_the_second_copy", [serve("k663")])
    assert in_use.split() == ["True", "False"]
