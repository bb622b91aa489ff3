"""What libfreefare's tests leave out of the DESFire: other links and framings, pulls, and files."""

import pytest

from bench import EACH_LINK, ROOT, run_sim
from couplerctl import Couplerctl
from desfire_host import AesHost, Refused

PURSE = ROOT / "examples/cards/desfire-purse.nfc"
DEBIT_KEY = bytes.fromhex("00112233445566778899AABBCCDDEEFF")
SELECT_PURSE = "90 5A 00 00 03 01 02 03 00"


def open_purse(bench):
    host = AesHost(bench.connect())
    assert host.connection.send(SELECT_PURSE) == "91 00"
    host.authenticate(1, DEBIT_KEY)
    return host


def balance(host):
    return int.from_bytes(host.fetch_enciphered("6C 01", 4), "little")


def debit(host, amount, **options):
    host.send_enciphered("DC 01", amount.to_bytes(4, "little"), **options)


@pytest.mark.parametrize("model", EACH_LINK)
def test_a_debit_with_aes_counts_only_once_it_is_committed(start, model):
    bench = start(f"-r {model} -c {PURSE}", settings="escape = all")
    if model == "multi-iso":
        Couplerctl(bench)("config set --save options transparent-desfire=on")
    host = open_purse(bench)
    debit(host, 250)
    assert balance(host) == 1000
    host.plain("C7")
    assert balance(host) == 750

    debit(host, 100)
    bench("remove")
    bench("insert")
    host = open_purse(bench)
    with pytest.raises(Refused, match="910C"):  # no changes
        host.plain("C7")
    assert balance(open_purse(bench)) == 750


def test_a_wrong_key_a_damaged_debit_and_an_overdraft_are_refused(start):
    bench = start(f"-r csb6 -c {PURSE}")
    with pytest.raises(Refused, match="91AE"):
        open_purse(bench).authenticate(1, bytes(16))
    with pytest.raises(Refused, match="911E"):
        debit(open_purse(bench), 1, damage=bytes(15) + b"\1")
    host = open_purse(bench)
    debit(host, 600)
    with pytest.raises(Refused, match="91BE"):
        debit(host, 401)
    with pytest.raises(Refused, match="91AE"):  # the error has ended the authentication
        balance(host)
    assert balance(open_purse(bench)) == 1000


def test_native_frames(start):
    start("-r csb6 -c desfire-ev1:04112233445566").connect().play(
        f"""
        60                            -> AF 04 01 01 01 00 18 05
        AF                            -> AF 04 01 01 01 04 18 05
        AF                            -> 00 04 11 22 33 44 55 66 {"xx" * 7}
        AF                            -> 1C
        CA 01 00 00 0F 01             -> 00
        5A 02 00 00                   -> A0
        5A 01 00                      -> 7E
        5A 01 00 00                   -> 00
        CD 01 00 EE EE 00 20 00       -> 0E
        CD 01 00 EE EE 40 00 00       -> 00
        3D 01 3C 00 00 04 00 00 11 22 -> AF
        AF 33 44                      -> 00
        3D 01 3D 00 00 04 00 00 11 22 -> BE
        BD 01 00 00 00 00 00 00       -> AF {"00" * 59}
        AF                            -> 00 00 11 22 33 44
        BD 01 00 00 00 00 00 00       -> AF {"00" * 59}
        6F                            -> CA
        """
    )


# The application and the files of a Type 4 tag, and a record file.
ISO_FILES = """
    90 CA 00 00 0E 010000 0F A1 10E1 D2760000850101 00 -> 91 00
    90 5A 00 00 03 010000 00                           -> 91 00
    90 CB 00 00 09 02 04E1 00 EEEE 080000 00           -> 91 00
    90 C0 00 00 0C 03 05E1 00 EEEE 020000 030000 00    -> 91 00
    90 CD 00 00 09 04 06E1 01 0000 020000 00           -> 91 00
    00 A4 00 0C 02 E104                                -> 90 00
    00 D6 00 02 02 AB CD                               -> 90 00
    00 E2 00 18 02 01 01                               -> 90 00
    00 E2 00 18 02 02 02                               -> 90 00
    00 E2 00 18 02 03 03                               -> 90 00
"""
ISO_READS = """
    00 A4 00 0C 02 3F00              -> 90 00
    00 A4 00 0C 02 E104              -> 6A 82
    00 A4 04 00 07 D2760000850101 00 -> 90 00
    00 A4 00 0C 02 E104              -> 90 00
    00 B0 00 01 03                   -> 00 AB CD 90 00
    00 B0 00 08 01                   -> 6B 00
    90 BD 00 00 07 02 020000 020000 00 -> AB CD 91 00
    00 B2 00 1C 00                   -> 03 03 90 00
    00 B2 00 1D 00                   -> 02 02 03 03 90 00
    00 B2 02 1C 00                   -> 6A 83
    00 B0 84 00 00                   -> 69 82
"""


def test_iso_7816_commands_and_their_files_outlast_a_save(start, tmp_path):
    bench = start("-r csb6 -c desfire-ev1")
    bench.connect().play(ISO_FILES.rstrip() + ISO_READS)
    bench("save", tmp_path / "card.nfc")
    bench("insert", tmp_path / "card.nfc")
    host = AesHost(bench.connect())
    host.connection.play(ISO_READS)
    with pytest.raises(Refused, match="6982"):
        host.authenticate_as_in_iso_7816(0, DEBIT_KEY)
    host.authenticate_as_in_iso_7816(0, bytes(16))
    assert host.verified(host.transmit(bytes.fromhex("00B0840000"))[0]) == bytes(2)
    assert host.plain("6F") == b"\2\3\4"


def test_a_saved_card_is_the_loaded_file_with_what_was_committed(start, tmp_path):
    bench = start(f"-r csb6 -c {PURSE}")
    host = open_purse(bench)
    debit(host, 1)
    host.plain("C7")
    debit(host, 2)
    bench("save", tmp_path / "card.nfc")
    expected = PURSE.read_text().replace("E8 03", "E7 03").replace("Value: 0", "Value: 1")
    lines = expected.splitlines()
    assert (tmp_path / "card.nfc").read_text().splitlines() == lines[:2] + lines[3:]


def test_what_a_flipper_could_not_read_stays_unknown(start, tmp_path):
    dump = PURSE.read_text().split("# A Flipper")[0]
    (tmp_path / "keyless.nfc").write_text(dump)
    (tmp_path / "empty.nfc").write_text(dump.replace("Application 010203 File 15: 48 69 21 21", ""))
    bench = start(f"-r csb6 -c {tmp_path}/keyless.nfc")
    read = f"{SELECT_PURSE} -> 91 00\n90 BD 00 00 07 0F 000000 000000 00 ->"
    host = AesHost(bench.connect())
    host.connection.play(f"{read} 48 69 21 21 91 00")
    with pytest.raises(Refused, match="91AE"):
        host.authenticate(0, bytes(16))
    bench("insert", tmp_path / "empty.nfc")
    bench.connect().play(f"{read} 91 9D")
    bench("save", tmp_path / "saved.nfc")
    saved = (tmp_path / "saved.nfc").read_text()
    assert "Key 0:" not in saved and "File 15:" not in saved and "File 15 Size: 4" in saved


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("PICC Version", "Other", 'the file ends without "PICC Version"'),
        ("Count: 1", "Count: 29", ":23: Application Count must be a number up to 28"),
        ("IDs: 01 02 03", "IDs: 00 00 00", ":24: Application IDs must differ"),
        ("Max Keys: 02", "Max Keys: 0F", ":31: Application 010203 has more than 14 keys"),
        ("IDs: 01 0F", "IDs: 01 20", ":34: Application 010203 has a file number above 1F"),
        ("1 Type: 02", "1 Type: 05", ":35: Application 010203 File 1 is of a type that"),
        ("Hi Limit: 5000", "Hi Limit: 999", "File 1 has settings that no DESFire would accept"),
        ("Size: 4", "Size: 5", ":47: Application 010203 File 15 must be 5 bytes"),
        ("Size: 4", "Size: 9000", ":46: Application 010203 File 15 does not fit"),
        ("DD EE FF", "DD EE", ":54: Application 010203 Key 1 must be 16 bytes"),
    ],
)
def test_a_bad_dump_is_refused_with_its_cause(tmp_path, old, new, message):
    path = tmp_path / "bad.nfc"
    path.write_text(PURSE.read_text().replace(old, new))
    result = run_sim("run", "-r", "csb6", "-c", path, "--", "true")
    assert result.returncode != 0 and message in result.stderr


def load_key(bench, key):
    bench.direct().play(f"83 {'00' * 10} -> 00\n82 01 {key} -> 00", bench.direct().escape)


def test_easy_desfire_mode_uses_the_keys_of_the_readers_store(start):
    bench = start(f"-r multi-iso -c {PURSE}", settings="escape = all")
    card = bench.connect()
    card.play(f"{SELECT_PURSE} -> 91 00\n90 AA 00 00 01 01 00 -> 91 7C")
    load_key(bench, f"01 010203 01 {'00' * 24}")
    card.play("90 AA 00 00 01 01 00 -> 91 AE")
    load_key(bench, f"01 010203 01 {DEBIT_KEY.hex()} {'00' * 8}")
    load_key(bench, f"02 010203 00 {'00' * 24}")
    card.play(
        f"""
        90 AA 00 00 01 01 00                                -> 91 00
        90 DC 00 00 05 01 64000000 00                       -> 91 00
        90 C7 00 00 00                                      -> 91 00
        90 6C 00 00 01 01 00                                -> 84 03 00 00 91 00
        90 AA 00 00 01 00 00                                -> 91 00
        FF C4 00 00 12 01 {"5A" * 16} 02 00                 -> 91 00
        90 CD 00 00 07 02 03 0000 2C0100 00                 -> 91 00
        90 3D 00 00 6B 02 C80000 640000 {"77" * 100} 00     -> 91 00
        90 BD 00 00 07 02 C70000 000000 00                  -> 00 {"77" * 100} 91 00
        90 5F 00 00 04 02 01 0000 00                        -> 91 00
        90 BD 00 00 07 02 C70000 020000 00                  -> 00 77 91 00
        90 BD 00 00 07 02 000000 000000 00                  -> 91 7D
        """
    )
    Couplerctl(bench)("config set --save options transparent-desfire=on")
    host = AesHost(card)
    host.authenticate(1, b"\x5a" * 16)
    assert balance(host) == 900


def test_a_card_with_a_random_uid_tells_its_own_only_in_secret(start):
    bench = start("-r multi-iso -c desfire-ev1:04112233445566")
    bench.connect().play(
        """
        90 0A 00 00 01 00 00             -> 91 00
        90 5C 00 00 02 00 03 00          -> 91 00
        90 5C 00 00 08 02 07757781024142 00 -> 91 00
        90 FC 00 00 00                   -> 91 9D
        """
    )
    bench("remove")
    bench("insert")
    assert bench.atr().startswith("3B 82 80 01 41 42")
    bench.connect().play(
        f"""
        FF CA 00 00 00       -> 08 xx xx xx 90 00
        90 60 00 00 00       -> {"xx" * 14} {"00" * 7} {"xx" * 7} 91 00
        90 51 00 00 00       -> 91 AE
        90 1A 00 00 01 00 00 -> 91 00
        90 51 00 00 00       -> 04 11 22 33 44 55 66 91 00
        """
    )
