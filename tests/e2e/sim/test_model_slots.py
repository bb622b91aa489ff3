"""The driver's table of models and the simulator's are written apart, and must agree."""

import re
import subprocess

from bench import BUILD, run_sim

ROLE = 0x0007A102


def slots_in_the_driver():
    """A model with two USB IDs has two rows."""
    table = subprocess.check_output(
        [BUILD / "describe-models", "page"], input="| Model | Reader |\n", text=True
    )
    rows = [line.split(" | ") for line in table.splitlines() if line.startswith("| `")]
    return {(row[0].strip("|` "), row[3]) for row in rows}


def slots_in_the_simulator():
    rows = [re.split(" {2,}", line) for line in run_sim("models").stdout.splitlines()]
    return {(model, re.sub(r"sam\d", "sam", slots)) for model, _, slots in rows}


def test_every_model_has_the_same_slots_in_the_driver_and_the_simulator():
    in_driver = slots_in_the_driver()
    assert ("csb6", "contactless, contact, sam, sam, sam") in in_driver  # its manual, 1.2
    assert in_driver == slots_in_the_simulator()


def test_the_slots_that_a_reader_names_count_for_more_than_the_table(start):
    crazywriter = "7113"  # which the table gives two SAMs
    bench = start(f"-r csb6-secure:usb-product={crazywriter}")
    roles = [bench.direct(slot).attribute(ROLE)[:-1].decode() for slot in range(3)]
    assert roles == ["contactless", "contact", "sam"]
