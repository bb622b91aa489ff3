"""couplerctl dump."""

import random
import stat

import pytest

from bench import FOUR_READERS
from couplerctl import Couplerctl
from flipper_examples import CLASSIC_4K, classic_4k_memory, fields_like

KEY_SLOT = "volatile_key_slot = 79"
FACTORY = "FF FF FF FF FF FF"
SITE_A, SITE_B, LOST = "A1 A1 A1 A1 A1 A1", "B2 B2 B2 B2 B2 B2", "C3 C3 C3 C3 C3 C3"
# Access bits, from the MIFARE Classic data sheet.
AS_DELIVERED = "FF 07 80 69"
KEY_B_IS_SECRET = "7F 07 88 69"
ONLY_KEY_B_READS = "0F 00 FF 69"


def some_bytes(seed, count):
    return random.Random(seed).randbytes(count).hex(" ").upper()


def unknown(count):
    return " ".join(["??"] * count)


def values(text, word):
    return [line.split(": ")[1] for line in text.splitlines() if line.startswith(f"{word} ")]


@pytest.fixture
def site_card(tmp_path):
    """A Classic 1K, its key file, and what those keys can read of it."""
    blocks = [some_bytes(block, 16) for block in range(64)]
    blocks[3::4] = [f"{FACTORY} {AS_DELIVERED} {FACTORY}"] * 16
    blocks[7] = f"{SITE_A} {KEY_B_IS_SECRET} {SITE_B}"
    blocks[11] = f"{SITE_A} {KEY_B_IS_SECRET} {LOST}"
    blocks[15] = f"{LOST} {ONLY_KEY_B_READS} {SITE_B}"
    blocks[19] = f"{SITE_A} {ONLY_KEY_B_READS} {LOST}"
    blocks[23] = f"{LOST} {KEY_B_IS_SECRET} {LOST}"
    blocks[27] = f"{SITE_A} {AS_DELIVERED} {LOST}"
    (tmp_path / "card.eml").write_text("\n".join(blocks).replace(" ", ""))
    (tmp_path / "keys").write_text(f"# the site\n{SITE_A}\n\n{SITE_B.lower()}  # B\n{SITE_A}\n")

    for block in (11, 15, 19):
        blocks[block] = blocks[block].replace(LOST, unknown(6))
    for block in (16, 17, 18, 20, 21, 22, 23):
        blocks[block] = unknown(16)
    return tmp_path / "card.eml", tmp_path / "keys", blocks


@pytest.mark.parametrize("model", FOUR_READERS + ["acr122u", "acr1252u", "acr1281u-c1", "puck"])
def test_a_classic_is_read_as_far_as_the_keys_go_and_dumps_the_same_again(
    start, site_card, tmp_path, model
):
    card, keys, readable = site_card
    bench = start(f"-r {model} -c {card}", settings=KEY_SLOT)
    ctl = Couplerctl(bench)
    result = ctl.run(f"dump --keys {keys} --output {tmp_path}/first.nfc")
    assert (result.returncode, result.stdout) == (0, "")
    assert "10 of 64 blocks could not be read in full" in result.stderr
    first = (tmp_path / "first.nfc").read_text()
    assert values(first, "Block") == readable
    assert stat.S_IMODE((tmp_path / "first.nfc").stat().st_mode) == 0o600
    # Five keys, each as A and as B.
    assert bench.signs()["memory_writes"] <= (10 if model == "multi-iso" else 0)

    bench("insert", tmp_path / "first.nfc")
    assert ctl(f"dump --keys {keys} --format nfc") == first


def test_a_dump_is_flippers_own_example_without_atqa_and_sak(start, tmp_path):
    (tmp_path / "card.bin").write_bytes(classic_4k_memory())
    dumped = Couplerctl(start(f"-r csb6 -c {tmp_path}/card.bin"))("dump --format nfc")
    expected = [field for field in CLASSIC_4K.items() if field[0] not in ("ATQA", "SAK")]
    assert fields_like(CLASSIC_4K, dumped) == expected


def test_the_hex_view_marks_what_is_unreadable(start, site_card):
    card, keys, readable = site_card
    lines = Couplerctl(start(f"-r csb6 -c {card}"))(f"dump -k {keys}").splitlines()
    assert lines[0].startswith("MIFARE Classic 1K, UID ")
    assert lines[1] == "Sector 0"
    assert lines[2].startswith(f"   0  {readable[0]}  |")
    assert f"  20  {unknown(16)}  unreadable" in lines


ON_ALL = ["classic-mini", "classic-4k", "ultralight", "ultralight-c", "ultralight-ev1-48"]
ON_ALL += ["ultralight-ev1-128", "ntag203", "ntag213", "ntag215", "ntag216", "my-d-move"]
VICINITY = ["icode-sli", "tag-it", "lri64"]
ST = ["sri512", "sri2k", "srix4k"]


def memory_in(text):
    words = ("Block ", "Page ", "Data Content")
    lines = [line for line in text.splitlines() if line.startswith(words)]
    return " ".join(line.split(": ")[1] for line in lines).split()


@pytest.mark.parametrize(
    "model, kinds",
    [
        ("csb6", ON_ALL + VICINITY + ST),
        ("k663", ON_ALL + VICINITY + ST + ["m24lr16e"]),
        ("acr128u", ON_ALL + ST),
        ("multi-iso", ON_ALL + VICINITY),
        ("acr122u", ["classic-4k", "ntag213"]),
        ("acr1552u", ["ntag213", "icode-sli"]),
    ],
)
def test_each_kind_of_card_matches_the_simulators_memory_and_dumps_the_same_again(
    start, tmp_path, model, kinds
):
    bench = start(f"-r {model}", settings=KEY_SLOT)
    ctl = Couplerctl(bench)
    for kind in kinds:
        bench("insert", kind)
        bench("save", tmp_path / f"{kind}.true.nfc")
        ctl(f"dump -o {tmp_path}/{kind}.nfc")
        dumped = (tmp_path / f"{kind}.nfc").read_text()

        true = memory_in((tmp_path / f"{kind}.true.nfc").read_text())
        has_password = "ev1" in kind or "ntag21" in kind
        secret = 16 if kind == "ultralight-c" else 8 if has_password else 0
        assert memory_in(dumped) == true[: len(true) - secret] + ["??"] * secret, kind

        bench("insert", tmp_path / f"{kind}.nfc")
        assert ctl("dump --format nfc") == dumped, kind


@pytest.mark.parametrize("model", FOUR_READERS)
def test_pages_behind_a_password_are_marked(start, tmp_path, model):
    bench = start(f"-r {model} -c ntag213")
    ctl = Couplerctl(bench)
    # From the NTAG213 data sheet: PROT in page 42, then AUTH0 = 8 in page 41.
    ctl("send FFD6000704C0FFEE00 FFD6002A0480050000 FFD600290404000008")
    dumped = ctl("dump --format nfc")
    assert values(dumped, "Page")[7:] == ["C0 FF EE 00"] + [unknown(4)] * 37
    (tmp_path / "tag.nfc").write_text(dumped)
    bench("insert", tmp_path / "tag.nfc")
    assert ctl("dump --format nfc") == dumped


@pytest.mark.parametrize(
    "model, kind, size",
    [
        ("k663", "topaz-512", "64 blocks of 8"),
        ("csb6", "topaz", "15 blocks of 8"),
        ("acr128u", "sr176", "16 blocks of 2"),
        ("k663", "felica-lite", "15 blocks of 16"),
        ("csb6", "picopass-2k", "32 blocks of 8"),
    ],
)
def test_other_storage_cards_have_a_hex_view_only(start, model, kind, size):
    ctl = Couplerctl(start(f"-r {model} -c {kind}"))
    assert size in ctl("dump").splitlines()[0]
    assert "use --format hex" in ctl.error("dump --format nfc")


def test_progress_shows_on_a_terminal_only(start, tmp_path):
    ctl = Couplerctl(start("-r csb6 -c classic-1k"))
    shown = ctl.on_terminal(f"dump -o {tmp_path}/card.nfc")
    assert "\rKey 1 of 3, sector 16 of 16" in shown
    assert shown.endswith("\r\x1b[K")
    assert ctl.run("dump").stderr == ""


def test_the_multi_iso_names_the_setting_that_it_needs(start):
    bench = start("-r multi-iso -c classic-1k")
    assert "volatile_key_slot" in Couplerctl(bench).error("dump")
    assert bench.signs()["memory_writes"] == 0


@pytest.mark.parametrize("kind", ["classic-1k", "ntag213"])
def test_a_card_that_leaves_gives_no_file(start, tmp_path, kind):
    bench = start(f"-r csb6 -c {kind}")
    bench("fault", "pull", "--after", "20")
    Couplerctl(bench).error(f"dump -o {tmp_path}/card.nfc")
    assert not (tmp_path / "card.nfc").exists()


def test_what_cannot_be_dumped(start, tmp_path):
    (tmp_path / "locked.eml").write_text(f"{'C3' * 6}7F078869{'C3' * 6}\n" * 64)
    bench = start("-r csb6 -c sam=sam")
    ctl = Couplerctl(bench)
    assert "no contactless card" in ctl.error("dump")
    bench("insert", "iso14443-4a")
    assert "no storage card" in ctl.error("dump")
    bench("insert", tmp_path / "locked.eml")
    assert "give its keys with --keys" in ctl.error("dump")
    assert "left as it is" in ctl.error(f"dump -o {tmp_path}/locked.eml")


@pytest.mark.parametrize(
    "keys, cause",
    [
        ("FFFFFFFFFFFF\nA1B2C3\n", "input:2: "),
        ("# none\n", "no key"),
        ("FF" * 6 + "\n", "over 10000"),
    ],
)
def test_a_bad_key_file(keys, cause):
    error = Couplerctl().error("dump --keys -", input=keys * 10001)
    assert cause in error
    assert "A1B2" not in error
