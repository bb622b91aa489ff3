"""couplerctl's conventions, and its commands list, watch, atr, send and escape."""

import json
import re
import shlex
import subprocess
from datetime import datetime

import pytest
from smartcard import scard

from bench import ACSCCID, CLASSIC_1K_ATR, FOUR_READERS, LIBCCID, ROOT, SERIAL_LIBRARY, storage_atr
from couplerctl import PROGRAM, Couplerctl, Watch

COMMANDS = "list watch uid atr send escape led beep field slot config key".split()
COMMANDS += "dump restore ndef probe doctor selftest".split()
offline = Couplerctl()
each_reader = pytest.mark.parametrize("model", FOUR_READERS)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_examples_and_is_in_the_manuals(command):
    assert f"\n  {command} " in offline("--help")
    text = offline(f"{command} --help")
    assert f"Examples:\n  couplerctl {command}" in text
    man_page = (ROOT / "man/couplerctl.1").read_text().replace("\\-", "-")
    assert f".SS {command} " in man_page
    assert f"`{command}" in (ROOT / "docs/couplerctl.md").read_text()
    for option in re.findall(r"^  (?:-., )?(--[a-z-]+)", text, re.MULTILINE):
        assert option in man_page


def test_version():
    version = re.search(r"\[ifd-coupler\], \[(.*?)\]", (ROOT / "configure.ac").read_text())[1]
    assert offline("--version") == f"couplerctl {version}\n"


@pytest.mark.parametrize(
    "line",
    ["", "lsit", "list more", "list --xml", "atr", "send", "send -f x 00A40400", "send FFCA 00"]
    + ["led", "led pink", "led red=loud", "beep 60001", "field up", "slot go", "config get"]
    + ["config list --save", "key store 1", "key load 1 -t c", "dump --format x", "watch -n 0"],
)
def test_bad_usage_gives_status_2_and_no_result(line):
    result = offline.run(line)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.count("\n") == 1


@pytest.mark.parametrize("line", ["list", "watch", "send 00A40400", "beep", "dump"])
def test_without_pcscd_it_says_so(line):
    assert "pcscd is not running" in offline.error(line)


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        process = offline.start("--version", stdout=full, stderr=subprocess.PIPE)
    assert b"No space left" in process.communicate()[1]
    assert process.returncode == 1


def test_colour_is_only_for_a_terminal_that_wants_it():
    ctl = Couplerctl()
    assert "\x1b" not in ctl(f"atr {CLASSIC_1K_ATR}")
    assert "\x1b[1mMIFARE Classic 1K\x1b[0m" in ctl.on_terminal(f"atr {CLASSIC_1K_ATR}")
    ctl.environment["NO_COLOR"] = "1"
    assert "\x1b" not in ctl.on_terminal(f"atr {CLASSIC_1K_ATR}")


@pytest.mark.parametrize(
    "words, offered",
    [
        ([""], COMMANDS),
        (["d"], ["dump", "doctor"]),
        (["slot", "-r", "0", "st"], ["start", "stop"]),
        (
            ["dump", "--"],
            "--help --reader --wait --keys --output --format".split()
            + "--password-file --strict --yes --json".split(),
        ),
        (["ndef", ""], ["read", "write"]),
        (["config", "get", "pol"], ["polling", "polling-options"]),
        (["list", "-r", ""], ["0", "contactless", "k663"]),
    ],
)
def test_bash_completion(start, words, offered):
    script = f"""
        . {shlex.quote(str(ROOT))}/tools/couplerctl/completion/couplerctl
        COMP_WORDS=({shlex.join([str(PROGRAM), *words])}) COMP_CWORD={len(words)}
        _couplerctl; echo "${{COMPREPLY[@]}}" """
    assert start("-r k663").tool("bash", "-c", script).split() == offered


@pytest.mark.parametrize(
    "spelling",
    ["3B8180018080", "3b 81 80 01 80 80", "3B:81:80:01:80:80", "0x3B,0x81,0x80,0x1,8080"],
)
def test_hex_in_any_usual_spelling(spelling):
    assert "ATR               3B 81 80 01 80 80\n" in offline(f"atr {spelling}")


@pytest.mark.parametrize(
    "atr, parts",
    [
        (CLASSIC_1K_ATR, ["03: ISO 14443 A, part 3", "00 01: MIFARE Classic 1K"]),
        (storage_atr("0B 00 14"), ["0B: ISO 15693, part 3", "00 14: ICODE SLI"]),
        (storage_atr("06 FF B2"), ["not a registered name", "on SpringCard readers: ASK CTS512B"]),
        (
            "3B 88 80 01 00 00 00 00 77 81 91 10 7E",
            ["protocol info   77 81 91", "MBLI            1"],
        ),
        ("3B 17 96 53 49 4D 20 53 41 4D", ["Protocols         T=0\n", '"SIM SAM"']),
        ("3B 92 96 81 31 FE 45 54 31 6A", ["T=1\n", "up to 254 bytes, BWI 4, CWI 5, LRC"]),
        ("3F 00", ["inverse"]),
    ],
)
def test_atr_is_explained(atr, parts):
    output = offline(f"atr {atr}")
    assert [part for part in parts if part not in output] == []


@pytest.mark.parametrize(
    "atr, cause",
    [
        ("3B8", "whole bytes in hex"),
        ("hello", "whole bytes in hex"),
        ("4B00", "starts with 4B"),
        ("3B8F8001", "too short"),
        ("3B0000", "too long"),
        ("3B" + "80" * 500, "too short"),
        (CLASSIC_1K_ATR[:-2] + "00", "should be 6A"),
    ],
)
def test_a_bad_atr_is_bad_data(atr, cause):
    assert cause in offline.error(f"atr {atr}")


def test_list_shows_each_slot_in_pcscds_order(start):
    bench = start("-r csb6 -c sam=sam -r acr128u -c classic-1k -r k663 -r multi-iso")
    slots = json.loads(Couplerctl(bench)("list --json"))
    assert [slot["name"] for slot in slots] == list(bench.context.names())
    assert [slot["index"] for slot in slots] == list(range(10))
    roles = {model: [s["role"] for s in slots if s["model"] == model] for model in FOUR_READERS}
    assert roles == {
        "csb6": ["contactless", "contact", "sam", "sam", "sam"],
        "acr128u": ["contact", "contactless", "sam"],
        "k663": ["contactless"],
        "multi-iso": ["contactless"],
    }
    [tapped] = [slot for slot in slots if slot["card"] == "MIFARE Classic 1K"]
    assert tapped == {
        **{"index": tapped["index"], "name": bench.name(reader=1), "driver": "ifd-coupler"},
        **{"model": "acr128u", "role": "contactless", "label": "Contactless", "port": "1-2"},
        **{"firmware": "ACR128U_V14", "serial_number": "51D00002", "state": "present"},
        **{"card": "MIFARE Classic 1K", "atr": CLASSIC_1K_ATR.replace(" ", "")},
    }
    text = Couplerctl(bench)("list")
    assert "  model acr128u, firmware ACR128U_V14, port 1-2\n" in text
    assert text.count("  empty\n") == 8
    assert bench.log() == []


def test_list_with_no_reader_is_empty(start):
    bench = start("-r csb6")
    bench("unplug")
    assert Couplerctl(bench)("list --json") == "[]\n"
    assert "lists no reader" in Couplerctl(bench).error("beep")


def test_text_from_readers_cards_and_users_stays_text(start, serve):
    port = serve("k663", "--card", "ultralight").port
    name = b"Gate \x1b[2J\xff\\ \xc2\x9b\xe2\x80\xae"
    entry = b'FRIENDLYNAME "%s"\nDEVICENAME %s:k663\nLIBPATH %s\n'
    ctl = Couplerctl(
        start("-r prox-n-roll", reader_conf=entry % (name, bytes(port), SERIAL_LIBRARY.encode()))
    )
    assert json.loads(ctl("list --json -r gate"))[0]["name"] == "Gate ?[2J\ufffd\\ ?? 00 00"
    assert json.loads(ctl("watch --json -n 1 -r gate").split("\n")[1])["event"] == "inserted"
    outputs = [ctl("list"), ctl("watch -n 1"), ctl("send FFD60004041B5B324A FFB0000404")]
    outputs += [ctl("dump"), ctl.error("beep", 2), ctl.error("list -r '\x1b[2J\n'")]
    assert all(re.fullmatch("[ -~\n\ufffd]+", output) for output in outputs)


def test_a_slot_is_picked_by_number_or_name_or_by_being_the_only_one_that_fits(start):
    bench = start("-r csb6 -c classic-1k:0A0B0C0D -c sam=sam -r k663 -c classic-1k:01020304")
    ctl = Couplerctl(bench)
    index = list(bench.context.names()).index(bench.name(reader=1))
    for choice in (
        f"-r {index}",
        f"-r{index}",
        "-r K663",
        "--reader=k66",
        f"-r '{bench.name(reader=1)}'",
    ):
        assert "< 01 02 03 04 90 00" in ctl(f"send {choice} FFCA000000")
    assert "< 0A 0B 0C 0D 90 00" in ctl("-r 'csb6 contactless' send FF CA 00 00 00")
    assert "UID 0A0B0C0D" in ctl("dump -r csb6")
    assert "2 slots fit" in ctl.error("send FFCA000000", 2)
    assert "no slot matches" in ctl.error("send -r 17 FFCA000000")
    assert "no card" in ctl.error("send -r contact FFCA000000")
    bench("remove", "-r", "0")
    assert "UID 01020304" in ctl("dump")


def test_a_slot_that_another_program_keeps_to_itself(start):
    bench = start("-r acr128u -c classic-1k")
    mode, protocol = scard.SCARD_SHARE_EXCLUSIVE, scard.SCARD_PROTOCOL_T1
    assert scard.SCardConnect(bench.context.handle, bench.name(), mode, protocol)[0] == 0
    slot = json.loads(Couplerctl(bench)("list --json"))[1]
    assert (slot["model"], slot["role"], slot["state"]) == ("acr128u", "contactless", "exclusive")
    assert "another program" in Couplerctl(bench).error("send FFCA000000")


@each_reader
def test_watch_shows_taps_swaps_and_removals(start, model):
    bench = start(f"-r {model}")
    watch = Watch(bench, "-r contactless")
    assert watch.next("event", "name") == ("attached", bench.name())

    before = datetime.now().astimezone()
    bench("insert", "classic-1k:0A0B0C0D")
    tap = watch.next()
    assert (tap["event"], tap["uid"], tap["card"]) == ("inserted", "0A0B0C0D", "MIFARE Classic 1K")
    assert before <= datetime.fromisoformat(tap["time"]) <= datetime.now().astimezone()
    bench("insert", "ultralight:04112233445566")
    assert watch.next("event", "uid") == ("removed", "0A0B0C0D")
    assert watch.next("event", "uid") == ("inserted", "04112233445566")
    bench("remove")
    assert watch.next("event", "card") == ("removed", "MIFARE Ultralight")
    watch.end()


def test_watch_follows_a_reader_that_goes_and_comes(start):
    bench = start("-r prox-n-roll -c classic-1k:0A0B0C0D")
    watch = Watch(bench)
    for action in ("unplug", "plug"):
        assert watch.next("event") == ("attached",)
        assert watch.next("event", "uid") == ("inserted", "0A0B0C0D")
        bench("unplug")
        assert watch.next("event", "uid") == ("removed", "0A0B0C0D")
        assert watch.next("event") == ("detached",)
        if action == "unplug":
            bench("plug")
    watch.end()


def test_watch_works_with_all_of_pcscds_16_places_taken(start):
    bench = start("-r csb6 -r csb6 -r csb6 -r k663")
    watch = Watch(bench, "-r k663")
    assert watch.next("event") == ("attached",)
    bench("insert", "-r", "k663", "classic-1k:0A0B0C0D")
    assert watch.next("event", "uid") == ("inserted", "0A0B0C0D")
    watch.end()


def test_watch_as_text(start):
    output = Couplerctl(start("-r k663 -c classic-4k:0A0B0C0D"))("watch -r 0 --count 1")
    last = r"\d\d:\d\d:\d\d\.\d{3}  inserted  SpringCard K663 .*: MIFARE Classic 4K, UID 0A0B0C0D"
    assert re.fullmatch(last, output.splitlines()[-1])


@each_reader
def test_send_runs_a_script_as_scriptor_does(start, model, tmp_path):
    script = (
        "# page 4\nff d6 00 04 04 \\\n  48 69 21 21\n\nRESET\nFFB0000404 # back\nexit\nnonsense\n"
    )
    (tmp_path / "script").write_bytes(script.replace("\n", "\r\n").encode("utf-16"))
    ctl = Couplerctl(start(f"-r {model} -c ultralight"))
    expected = [
        *["> FF D6 00 04 04 48 69 21 21", "< 90 00  (success)"],
        *["> reset", f"< {storage_atr('03 00 03')}  (the card's ATR)"],
        *["> FF B0 00 04 04", "< 48 69 21 21 90 00  (success)", '  as text: "Hi!!"'],
    ]
    assert ctl(f"send --file {tmp_path}/script").splitlines() == expected
    assert ctl("send -f -", input=script).splitlines() == expected


@pytest.mark.parametrize(
    "script, cause",
    [
        (b"FFD600040401020304\nFF B0 0\n", "script:2: this is not whole bytes"),
        (b"FFD600040401020304\nFF B0 \\\n", "script:2: the file ends"),
        (b"FFD600040401020304\n" + b"00" * 65545, "script:2: no command has over"),
        (b"# nothing\n", "holds no command"),
        (b"\xff\xd6\x00\x04\x04", "is not text"),
        (b"0" * 5_000_000, "over 4 MiB"),
    ],
    ids=range(6),
)
def test_nothing_of_a_bad_script_is_sent(start, tmp_path, script, cause):
    (tmp_path / "script").write_bytes(script)
    bench = start("-r k663 -c ultralight")
    assert cause in Couplerctl(bench).error(f"send -f {tmp_path}/script")
    assert bench.count("FF D6") == 0


@pytest.mark.parametrize(
    "model, apdu, answer",
    [
        ("csb6", "FFB0000410", "69 82  (not authenticated"),
        ("k663", "FFF0000001 0D", "69 82  (not authenticated"),
        ("k663", "FFF0000003 1E0909", "6F 3C  (the reader refused a parameter)"),
        ("acr128u", "FFB0000410", "63 00  (failed; this reader says so for a wrong key"),
        ("multi-iso", "FFB0000410", "69 83  (the block needs an authentication first)"),
        ("multi-iso", "FFCA000002", "6C 04  (wrong Le; ask for 4 bytes)"),
    ],
)
def test_status_words_have_the_vendors_meaning(start, model, apdu, answer):
    result = Couplerctl(start(f"-r {model} -c classic-1k")).run(f"send '{apdu}' FFCA000000")
    assert result.returncode == 1
    assert f"< {answer}" in result.stdout
    assert result.stdout.count("(success)") == 1
    assert ("the driver guards the reader" in result.stderr) == apdu.endswith("0D")


@pytest.mark.parametrize("model", ["csb6", "acr128u"])
def test_send_follows_a_t0_sam_only_when_asked(start, model):
    ctl = Couplerctl(start(f"-r {model} -c sam=sam"))
    assert ctl("send -r sam 80EE000003C0FFEE").endswith(
        "< 61 03  (3 bytes wait for GET RESPONSE)\n"
    )
    assert "> 00 C0 00 00 03\n< C0 FF EE 90 00" in ctl("send -r sam --follow 80EE000003C0FFEE")


def test_send_ends_when_the_card_leaves(start):
    bench = start("-r csb6 -c iso14443-4a")
    bench("fault", "pull")
    result = Couplerctl(bench).run("send 0084000008 0084000004")
    assert result.returncode == 1
    assert "00 84 00 00 04" not in result.stdout


@pytest.mark.parametrize(
    "model, sequence, part",
    [
        ("csb6", "58 20 01", '(success)\n  as text: "SpringCard"'),
        ("k663", "FFCAFF8100", '90 00  (success)\n  as text: "SpringCard"'),
        ("acr128u", "E0:00:00:18:00", 'as text: "ACR128U_V14"'),
        ("acr122u", "FF00480000", 'as text: "ACR122U'),
        ("multi-iso", "0300", "< 00 00  (success)"),
    ],
)
def test_escape_needs_no_card(start, model, sequence, part):
    assert part in Couplerctl(start(f"-r {model}"))(f"escape {sequence}")


def test_escape_explains_error_codes_and_hides_secrets(start):
    ctl = Couplerctl(start("-r k663 -r multi-iso"))
    result = ctl.run("escape -r k663 58207F")
    assert result.returncode == 1
    assert "< 3C  (the reader refused a parameter)" in result.stdout
    output = ctl.run("escape -r multi-iso 8300001122334455667788").stdout
    assert output == "> 83" + " **" * 10 + "\n< 8C  (wrong reader PIN or key)\n"


@pytest.mark.parametrize(
    "model, policy, sequence, cause",
    [
        ("csb6", "safe", "580DB2FF", "only 100 writes. To let it through, set `escape = all`"),
        ("acr128u", "safe", "E000007700", "is not known to be harmless"),
        ("multi-iso", "all", "0100", "use SCardConnect"),
        ("k663", "none", "582001", "`escape = none`"),
    ],
)
def test_a_refused_escape_is_explained(start, model, policy, sequence, cause):
    ctl = Couplerctl(start(f"-r {model}", settings=f"escape = {policy}"))
    assert cause in ctl.error(f"escape {sequence}")


def test_a_reader_that_libccid_serves(start):
    ctl = Couplerctl(start(f"--driver {LIBCCID} -r crazywriter -c classic-1k:0A0B0C0D"))
    slots = json.loads(ctl("list --json"))
    assert [slot["role"] for slot in slots] == ["contactless", "sam", "sam"]
    assert (slots[0]["model"], slots[0]["driver"]) == ("crazywriter", None)
    assert "served by another driver" in ctl("list")
    assert "??" not in ctl("dump -r 0")
    assert "ifdDriverOptions" in ctl.error("beep")


def test_a_reader_that_acsccid_serves(start):
    bench = start(f"--driver {ACSCCID} -r acr128u -c classic-1k")
    ctl = Couplerctl(bench)
    ctl("led red")
    assert bench.signs()["leds"]["red"] == "on"
    assert "??" not in ctl("dump")
