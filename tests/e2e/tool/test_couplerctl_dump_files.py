"""couplerctl dump: formats, holes, passwords, and the wear of a reader's key slots."""

import json

import pytest

from card_images import insert_changed, memory_of
from couplerctl import Couplerctl

# NTAG213 data sheet, 8.5.7: AUTH0 = 8, PROT, then PWD and PACK.
PROTECTED = {28: "C0FFEE00 DECAF000", 164: "04000008 80050000 12345678 ABCD0000"}


def test_the_ending_picks_the_format(start, tmp_path):
    bench = start("-r csb6 -c classic-1k")
    ctl = Couplerctl(bench)
    memory = memory_of(bench)
    blocks = [memory[at : at + 16].hex().upper() for at in range(0, 1024, 16)]
    for name in "x.bin x.MFD x.json x.eml x.mct x.hex x.other".split():
        ctl(f"dump -o {tmp_path}/{name}")
    assert (tmp_path / "x.bin").read_bytes() == (tmp_path / "x.MFD").read_bytes() == memory
    assert list(json.loads((tmp_path / "x.json").read_text())["blocks"].values()) == blocks
    assert (tmp_path / "x.eml").read_text().split() == blocks
    assert (tmp_path / "x.mct").read_text().splitlines()[:5] == ["+Sector: 0"] + blocks[:4]
    assert (tmp_path / "x.hex").read_text() == ctl("dump")
    assert (tmp_path / "x.other").read_text().startswith("Filetype: Flipper")
    ctl(f"dump --format nfc -o {tmp_path}/old.bin")
    assert (tmp_path / "old.bin").read_text().startswith("Filetype: Flipper")
    assert "[####" in ctl.on_terminal(f"dump -o {tmp_path}/shown.nfc")


def test_a_healthy_tag_is_told_from_a_dump_with_a_hole(start, tmp_path):
    bench = start("-r csb6")
    ctl = Couplerctl(bench)
    for kind in ("ultralight-c", "ntag213"):
        bench("insert", kind)
        result = ctl.run(f"dump --strict --json -o {tmp_path}/{kind}.bin")
        assert (result.returncode, result.stderr) == (0, "")
        assert json.loads(result.stdout)["complete"]
    # Proxmark3's header starts with the version, which the NTAG213 data sheet has in table 28.
    raw = (tmp_path / "ntag213.bin").read_bytes()
    assert (raw[:8].hex(), raw[56:]) == ("0004040201000f03", memory_of(bench)[:-8] + bytes(8))
    assert "no place" in ctl.error(f"dump -o {tmp_path}/tag.mct")

    insert_changed(bench, "ntag213", PROTECTED)
    result = ctl.run("dump --json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["complete"], report["holes"]) == (0, False, [*range(8, 43)])
    assert report["blocks"][7:9] == ["C0FFEE00", "????????"]
    assert "35 of 45 blocks" in result.stderr
    assert "35 of 45 blocks" in ctl.error(f"dump --strict -o {tmp_path}/hole.nfc")
    assert "cannot mark" in ctl.error(f"dump -o {tmp_path}/hole.bin")
    assert list(tmp_path.glob("hole.*")) == []


@pytest.mark.parametrize("model", ["csb6", "multi-iso", "acr122u", "acr1252u", "puck"])
def test_a_password_opens_a_type_2_tag(start, model):
    bench = start(f"-r {model}")
    ctl = Couplerctl(bench)
    insert_changed(bench, "ntag213", PROTECTED)
    error = ctl.error("dump --password-file -", input="87654321")
    assert "refused the password" in error and "8765" not in error
    assert bench.count("1B 87 65 43 21") == 1
    report = json.loads(ctl("dump --json --password-file -", input="12 34 56 78"))
    assert bytes.fromhex("".join(report["blocks"])) == memory_of(bench)


def test_where_a_password_cannot_be_given(start):
    bench = start("-r acr128u -c ntag213")
    ctl = Couplerctl(bench)
    assert "no command for a tag's password" in ctl.error("dump --password-file -", input="00" * 4)
    assert "4 bytes" in ctl.error("dump --password-file -", input="00" * 6)
    bench("insert", "classic-1k")
    assert "takes no password" in ctl.error("dump --password-file -", input="00" * 4)


def test_a_dictionary_wears_a_lasting_key_slot_only_with_consent(start, tmp_path):
    (tmp_path / "keys").write_text("FF" * 6 + "".join(f"\n{n:012X}" for n in range(2510)))
    bench = start("-r multi-iso -c classic-mini", settings="volatile_key_slot = 79")
    ctl = Couplerctl(bench)
    line = f"dump -k {tmp_path}/keys"
    assert "up to 5026 times" in ctl.error(line, input="y\n")
    with pytest.raises(AssertionError, match="no key was tried"):
        ctl.on_terminal(line, b"[y/N] ", b"\n")
    assert bench.signs()["memory_writes"] == 0
    assert "Sector 4" in ctl.on_terminal(line, b"[y/N] ", b"y\n")
    assert "Sector 4" in ctl(f"{line} --yes")
    assert "Sector 4" in Couplerctl(start("-r csb6 -c classic-mini"))(line)
