"""Each example in the --help of couplerctl and coupler-sim is run as it is printed."""

import os
import re
import subprocess

import pytest

from bench import BUILD, SERIAL_LIBRARY, SIM
from couplerctl import Couplerctl
from judges import need

# These do not end by themselves, need a person, or name a place outside the test's own folder.
NOT_RUN = r"couplerctl (watch$|uid --follow|probe|selftest)|coupler-sim serve"
# The first pattern that is in an example gives the simulator's options.
BENCHES = {
    "-r sam": "-r acr128u -c sam=sam",
    '-r "?acr128u': "-r acr128u",
    "-r acr1252u": "-r acr1252u",
    "-r k663": "-r k663",
    "-r multi-iso": "-r multi-iso",
    "--password-file": "-r csb6 -c ntag213",
    "ndef (read|write --uri)": "-r csb6 -c ntag213:text=old",
    "": "-r csb6 -c classic-1k",
}
FILES = {
    "site.keys": "A0B1C2D3E4F5",
    "old.keys": "FFFFFFFFFFFF",
    "gate.key": "A0B1C2D3E4F5",
    "reader.pin": "00" * 8,
    "ticket.apdu": "FF CA 00 00 00",
    "poster.ndef": "D0 00 00",
    "new.conf": "beep = off",
}
TYPED = {"--password-file -": "FF" * 4, "--type desfire": "11" * 24, "key load": "A0B1C2D3E4F5"}


def printed_examples(program):
    def help_of(*command):
        return subprocess.check_output([BUILD / program, *command, "--help"], text=True)

    commands = re.findall(r"^  ([a-z]+)  ", help_of(), re.M)
    texts = [help_of(), *map(help_of, commands)]
    sections = [section for text in texts for section in re.split("Examples?:\n", text)[1:]]
    return sorted(set(re.findall(f"^  ({program} .*)", "".join(sections), re.M)))


def first_match(table, example):
    return next((value for pattern, value in table.items() if re.search(pattern, example)), "")


EXAMPLES = printed_examples("couplerctl") + printed_examples("coupler-sim")


@pytest.mark.parametrize("example", [line for line in EXAMPLES if not re.match(NOT_RUN, line)])
def test_an_example_succeeds(example, tmp_path, serve):
    need(example)
    for name, line in FILES.items():
        (tmp_path / name).write_text(line + "\n")
    options = first_match(BENCHES, example).split()
    if example.startswith("couplerctl uid") and "Gate 1" in example:
        gate = serve("k663", "--card", "ntag213")
        (tmp_path / "gate.conf").write_text(
            f'FRIENDLYNAME "Gate 1"\nDEVICENAME {gate.port}:k663\nLIBPATH {SERIAL_LIBRARY}\n'
        )
        options = ["--reader-conf", "gate.conf"]
    script = example
    if loaded := re.search(r"(?:restore|insert) .*?(ticket\.\w+)", example):
        script = f"coupler-sim save {loaded[1]} && {example}"
    if not example.startswith("coupler-sim run"):
        command = [SIM, "run", *options, "--", "sh", "-c", script]
    else:
        command = ["sh", "-c", script]
    result = subprocess.run(
        command,
        cwd=tmp_path,
        env={**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"},
        input=first_match(TYPED, example) + "\n",
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_probe_advises_only_the_file_that_the_package_looks_after():
    files = re.findall(r"/etc/\S+", Couplerctl()("probe --help"))
    assert set(files) == {"/etc/reader.conf.d/ifd-coupler"}
