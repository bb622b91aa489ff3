"""couplerctl restore, judged by the simulated card's own memory."""

import json
import random

import pytest

from card_images import changed_copy, insert_changed, memory_of
from couplerctl import Couplerctl

KEY_SLOT = "volatile_key_slot = 79"
# From the MIFARE Classic data sheet: either key reads, and only key B writes.
SITE_TRAILER = "A1A1A1A1A1A1 787788 69 B2B2B2B2B2B2"
# Of an NTAG213: locks, OTP bits, dynamic locks, AUTH0 with PROT, the password and its answer.
NTAG_EXTRAS = {10: "1000", 15: "0F", 160: "01", 164: "04000004 80050000 12345678 ABCD0000"}


def noise(size):
    return random.Random(size).randbytes(size)


def writes(bench):
    return bench.count("FF D6")


def results(output):
    return {(x["block"], x["part"]): x["result"] for x in json.loads(output)["blocks"]}


# The address and size of some data.
DATA = {"classic-mini": (64, 48), "ntag213": (16, 144), "ultralight-c": (16, 144)}
DATA |= {"icode-sli": (0, 112), "sri512": (28, 36)}


@pytest.mark.parametrize(
    "model, kinds",
    [
        ("csb6", list(DATA)),
        ("acr128u", ["classic-mini", "ntag213", "sri512"]),
        ("multi-iso", ["classic-mini", "ntag213", "icode-sli"]),
        ("acr122u", ["classic-mini", "ultralight-c"]),
    ],
)
def test_the_data_comes_back_and_a_second_run_writes_nothing(start, model, kinds):
    bench = start(f"-r {model}", settings=KEY_SLOT)
    ctl = Couplerctl(bench)
    for kind in kinds:
        address, size = DATA[kind]
        bench("insert", kind)
        expected = bytearray(memory_of(bench))
        expected[address : address + size] = noise(size)
        dump = changed_copy(bench, {address: noise(size)})
        assert "written and verified" in ctl(f"restore {dump}"), kind
        assert memory_of(bench) == expected, kind
        assert "written" not in ctl(f"restore {dump}"), kind


@pytest.mark.parametrize("kind, endings", [("classic-1k", "mct json bin"), ("ntag213", "eml bin")])
def test_what_dump_writes_goes_onto_another_card(start, tmp_path, kind, endings):
    bench = start("-r csb6")
    ctl = Couplerctl(bench)
    insert_changed(bench, kind, {64: noise(48)})
    for ending in endings.split():
        ctl(f"dump -o {tmp_path}/card.{ending}")
    for ending in endings.split():
        bench("insert", kind)
        before = memory_of(bench)
        # The zeros that stand for an unread password do not become the password.
        ctl(f"restore --include keys {tmp_path}/card.{ending}")
        assert memory_of(bench) == before[:64] + noise(48) + before[112:], ending


def test_a_tags_other_parts_are_written_only_when_named(start):
    bench = start("-r csb6 -c ntag213")
    ctl = Couplerctl(bench)
    before = memory_of(bench)
    dump = changed_copy(bench, {16: noise(8), **NTAG_EXTRAS})
    others = [(2, "locks"), (3, "otp"), (40, "locks"), (41, "config"), (42, "config")]
    others += [(43, "keys"), (44, "keys")]
    assert results(ctl(f"restore --json --dry-run {dump}"))[4, "data"] == "would-write"
    assert writes(bench) == 0
    assert results(ctl(f"restore --json {dump}")) == {
        **{(page, "data"): "verified" for page in (4, 5)},
        **{step: "left-alone" for step in others},
    }
    assert memory_of(bench) == before[:16] + noise(8) + before[24:]

    done = results(ctl(f"restore --json --include otp,locks --include config,keys {dump}"))
    assert done == {step: "verified" for step in others}
    restored = memory_of(bench)
    bench("insert", dump)
    assert restored == memory_of(bench)
    assert "matches" in ctl(f"restore --password-file - {dump}", input="12345678")


@pytest.mark.parametrize("model", ["csb6", "multi-iso", "acr122u"])
def test_a_classics_keys_are_written_only_when_named(start, tmp_path, model):
    bench = start(f"-r {model} -c classic-mini", settings=KEY_SLOT)
    ctl = Couplerctl(bench)
    blank, before = changed_copy(bench, {}), memory_of(bench)
    dump = changed_copy(bench, {64: noise(48), 112: SITE_TRAILER})
    assert "keys    1 block left alone" in ctl(f"restore {dump}")
    assert memory_of(bench)[112:] == before[112:]
    assert "keys    1 block written and verified" in ctl(f"restore --include keys {dump}")
    assert memory_of(bench)[112:128] == bytes.fromhex(SITE_TRAILER)

    assert "without its key" in ctl.error(f"restore {blank}")
    assert "needs key B of sector 1" in ctl.error(f"restore -k - {blank}", input="A1" * 6)
    ctl(f"restore --include keys -k - {blank}", input=f"{'A1' * 6}\n{'B2' * 6}")
    assert memory_of(bench) == before


@pytest.mark.parametrize(
    "kind, on_card, in_dump, parts, cause",
    [
        ("classic-mini", {}, {118: "FF0781"}, "keys", "access bits for sector 1 are invalid"),
        ("classic-mini", {}, {118: "FE0780"}, "keys", "access bits for sector 1 are invalid"),
        ("classic-mini", {}, {0: "1122334400"}, "uid", "wrong check byte"),
        ("classic-mini", {118: "078F0F"}, {}, "data", "forbid this write to block 4"),
        ("ntag213", {160: "01"}, {}, "data", "page 17 is locked"),
        ("ntag213", {167: "04"}, {}, "data", "needs the tag's password"),
        ("ntag213", {}, {12: "00"}, "otp", "cannot be cleared"),
    ],
)
def test_what_cannot_work_writes_nothing(start, kind, on_card, in_dump, parts, cause):
    bench = start("-r csb6")
    insert_changed(bench, kind, on_card)
    dump = changed_copy(bench, {64: noise(16), 128: noise(16), **in_dump})
    assert cause in Couplerctl(bench).error(f"restore --include {parts} {dump}")
    assert writes(bench) == 0


def test_a_dump_of_another_card_or_no_dump(start, tmp_path):
    bench = start("-r csb6 -c ntag215")
    ctl = Couplerctl(bench)
    dump = changed_copy(bench, {})
    bench("insert", "ntag213")
    assert "135 blocks of 4 bytes, and this NTAG213 has 45" in ctl.error(f"restore {dump}")
    bench("insert", "classic-mini")
    assert "another kind" in ctl.error(f"restore {dump}")
    assert "No such file" in ctl.error(f"restore {tmp_path}/none")
    ctl.error(f"restore --include all {dump}", 2)
    assert writes(bench) == 0


def test_unknown_bytes_are_not_written(start):
    bench = start("-r csb6 -c classic-mini")
    dump = changed_copy(bench, {64: "11" * 32})
    dump.write_text(dump.read_text().replace("Block 5: 11", "Block 5: ??"))
    done = results(Couplerctl(bench)(f"restore --json {dump}"))
    assert done == {(4, "data"): "verified", (5, "data"): "not-in-dump"}
    assert memory_of(bench)[64:96] == b"\x11" * 16 + bytes(16)


@pytest.mark.parametrize(
    "fault, cause", [("replace=000000009000", "reads back other"), ("pull", "left")]
)
def test_a_write_that_does_not_hold_is_a_failure(start, fault, cause):
    bench = start("-r csb6 -c ntag213")
    ctl = Couplerctl(bench)
    dump = changed_copy(bench, {64: noise(8)})
    before = len(bench.apdus())
    ctl(f"restore --dry-run {dump}")
    bench("fault", fault, "--after", len(bench.apdus()) - before + 3)  # the second block's reading
    error = ctl.error(f"restore {dump}")
    assert cause in error and "1 of 2 writes" in error
