"""PC/SC Part 3 means the same on every reader. Answers are the standard's, or the data sheets'."""

import pytest

from bench import ROOT, fails_with, run_sim

KEY_SLOT = "volatile_key_slot = 79"
# One model for each set of commands.
FAMILIES = [
    "csb6",
    "k663",
    "puck",
    "acr128u",
    "acr122u",
    "acr1281u-c1",
    "acr1251",
    "acr1252u",
    "acr1552u",
    "multi-iso",
]
SPRINGCARD = """prox-n-roll crazywriter csb6-basic csb6-secure csb6 easyfinger easyfinger-ultimate k663
    twistywriter nfc-roll h663 h512 springcore e518 h518 puck m519 m519-serial e663
    springpark""".split()
ACS = """acr128u acr122u acr1281u-c1 acr1251 acr1251-dual acr1252u acr1252-imp acr1252-cl acr1552u
    acr1552-cl""".split()
WITH_ISO15693 = ["csb6", "k663", "acr1552u", "multi-iso", "multi-iso-usb"]
each_family = pytest.mark.parametrize("model", FAMILIES)

FACTORY_KEY = "FF FF FF FF FF FF"
DONE = "C0 03 00 90 00 90 00"
START = f"FF C2 00 00 02 81 00 -> {DONE}"


def test_the_lists_here_are_complete():
    listed = {line.split()[0] for line in run_sim("models").stdout.splitlines()}
    assert listed == {*SPRINGCARD, *ACS, "multi-iso", "multi-iso-usb"}


@pytest.mark.parametrize("model", [*SPRINGCARD, *ACS, "multi-iso", "multi-iso-usb"])
def test_one_program_gives_the_same_data_on_every_model(start, model):
    bench = start(f"-r {model}", settings=KEY_SLOT if model == "multi-iso" else None)

    def run_on(card):
        bench("insert", card)
        return bench.tool("/usr/bin/python3", ROOT / "examples/any_reader.py").splitlines()

    tag = ["text   Three blocks", "after  " + "00" * 36]
    assert run_on("ntag213:04112233445566") == [
        "card   Type 2",
        "UID    04 11 22 33 44 55 66",
        *tag,
    ]
    if model != "multi-iso-usb":  # no way to give it a key is published
        assert run_on("classic-1k:11223344") == [
            "card   MIFARE Classic",
            "UID    11 22 33 44",
            "text   Thirty-two bytes over two blocks",
            "purse  400",
        ]
    if model.startswith(("acr1552", "multi-iso")) or model in set(SPRINGCARD) - {
        "nfc-roll",
        "h512",
    }:
        uid = "11 22 33 44 00 01 04 E0"
        output = run_on("icode-sli:" + uid.replace(" ", ""))
        assert output == ["card   ISO 15693", f"UID    {uid}", *tag]
    assert bench.log() == []


@each_family
def test_get_data_follows_the_rules_for_le(start, model):
    # The ACR122U's own answers stay: its manual, 4.1, and Stack Overflow 25426654.
    short, long = ("11 22 90 00", "90 00") if model == "acr122u" else ("6C 04", "00 00 62 82")
    start(f"-r {model} -c classic-1k:11223344").connect().play(
        f"""
        FF CA 00 00 00 -> 11 22 33 44 90 00
        FF CA 00 00 04 -> 11 22 33 44 90 00
        FF CA 00 00 02 -> {short}
        FF CA 00 00 06 -> 11 22 33 44 {long}
        FF CA 01 00 00 -> 6A 81
        """
    )


@pytest.mark.parametrize(
    "model, answer", [("csb6", "80"), ("multi-iso", "80"), ("acr128u", "06 75 77 81 02 80")]
)
def test_historical_bytes(start, model, answer):
    bench = start(f"-r {model} -c iso14443-4a")
    assert bench.connect().send("FF CA 01 00 00") == f"{answer} 90 00"


def test_a_type_b_card_has_no_historical_bytes(start):
    assert start("-r multi-iso -c iso14443-4b").connect().send("FF CA 01 00 00") == "6A 81"


def give_each_sector_its_keys(card):
    """Sector n gets key A = 6 x (2n) and key B = 6 x (2n + 1), under access bits that hide B."""
    card.play(f"FF 82 00 1F 06 {FACTORY_KEY} -> 90 00")
    for sector in range(16):
        key_a, key_b = (f"{2 * sector + n:02X}" * 6 for n in (0, 1))
        card.play(
            f"""
            FF 86 00 00 05 01 00 {4 * sector:02X} 60 1F -> 90 00
            FF D6 00 {4 * sector + 3:02X} 10 {key_a} 78 77 88 69 {key_b} -> 90 00
            """
        )


@each_family
def test_thirty_two_volatile_keys(start, model):
    card = start(f"-r {model} -c classic-1k", settings=KEY_SLOT).connect()
    give_each_sector_its_keys(card)
    for number in range(32):
        card.play(f"FF 82 00 {number:02X} 06 {f'{number:02X}' * 6} -> 90 00")
    # On SpringCard's couplers, B keys 0 to 3 are those loaded as 16 to 19: their manual comes first.
    shadowed = (1, 3) if model in ("csb6", "k663") else ()
    for number in [n for n in (*range(32), *range(31, -1, -1)) if n not in shadowed]:
        fields = f"00 {number // 2 * 4:02X} {0x60 + number % 2:02X} {number:02X}"
        command = f"FF 88 {fields}" if number % 3 == 0 else f"FF 86 00 00 05 01 {fields}"
        assert card.send(command) == "90 00", number
        assert card.send(f"FF B0 00 {number // 2 * 4 + 1:02X} 10") == "00 " * 16 + "90 00"
    assert card.send("FF 86 00 00 05 01 00 04 60 08") in ("63 00", "69 82")


@each_family
def test_a_key_is_given_to_the_reader_once(start, model):
    key = "C0 FF EE C0 FF EE"
    bench = start(f"-r {model} -c classic-1k", settings=f"{KEY_SLOT}\nlog = trace")
    card = bench.connect()
    card.play(
        f"""
        FF 82 00 09 06 {FACTORY_KEY}  -> 90 00
        FF 86 00 00 05 01 00 04 60 09 -> 90 00
        FF D6 00 07 10 {key} FF 07 80 69 {FACTORY_KEY} -> 90 00
        FF 82 00 09 05 01 02 03 04 05 -> 69 89
        """
    )
    before = bench.count(key)
    for _ in range(3):
        card.play(f"FF 82 00 09 06 {key} -> 90 00\nFF 86 00 00 05 01 00 04 60 09 -> 90 00")
    # A reader that has slot 9, or may have it, gets each LOAD KEYS of the application.
    assert bench.count(key) == before + {"puck": 3, "acr1251": 4, "acr1552u": 4}.get(model, 1)
    assert bench.signs()["memory_writes"] == (2 if model == "multi-iso" else 0)
    assert bench.logged("C0 FF EE") == [] and bench.logged("FF 86") != []


@pytest.mark.parametrize("model", ["k663", "m519-serial", "multi-iso"])
def test_keys_outlast_a_readers_loss_of_power(start, model):
    bench = start(f"-r {model} -c classic-1k", settings=KEY_SLOT)
    login = "FF 86 00 00 05 01 00 04 60 00 -> 90 00"
    bench.connect().play(f"FF 82 00 00 06 {FACTORY_KEY} -> 90 00\n{login}")
    bench("unplug")
    bench("plug")
    bench.connect().play(login)
    assert bench.signs()["memory_writes"] == (1 if model == "multi-iso" else 0)


def test_springcards_own_numbers_and_instructions_keep_their_keys(start):
    card = start("-r csb6 -c classic-1k").connect()
    give_each_sector_its_keys(card)
    for slot in range(4):
        card.play(f"FF 82 00 {slot:02X} 06 {f'{2 * slot:02X}' * 6} -> 90 00")
    card.play(
        f"""
        FF 82 00 10 06 {'01' * 6}     -> 90 00
        FF 86 00 00 05 01 00 00 61 00 -> 90 00  # the B key of index 0
        FF 82 00 08 06 {'08' * 6}     -> 90 00
        FF 86 00 00 05 01 00 10 60 08 -> 90 00  # this has to borrow a slot
        """
    )
    for sector in range(4):
        card.play(f"FF F3 00 {4 * sector + 1:02X} 02 00 {sector:02X} 10 -> {'00' * 16} 90 00")


def test_a_key_loaded_by_another_route_wins(start):
    card = start("-r csb6 -c classic-1k").connect()
    card.play(f"FF 82 00 00 06 {'00' * 6} -> 90 00")
    assert card.escape(f"FF 82 00 00 06 {FACTORY_KEY}") == "90 00"
    card.play("FF 86 00 00 05 01 00 04 60 00 -> 90 00")

    card = start("-r acr128u -c classic-1k").connect()
    card.play(
        f"""
        FF 82 00 05 06 {'00' * 6}     -> 90 00
        FF 82 20 05 06 {FACTORY_KEY}  -> 90 00
        FF 86 00 00 05 01 00 04 60 05 -> 90 00
        """
    )


def test_the_multi_iso_stores_a_volatile_key_only_if_told_where(start):
    bench = start("-r multi-iso -c classic-1k")
    assert bench.connect().send(f"FF 82 00 00 06 {FACTORY_KEY}") == "69 86"
    assert len(bench.logged("`volatile_key_slot`")) == 1
    assert bench.signs()["memory_writes"] == 0


def test_a_range_of_slots_saves_the_multi_iso_from_wear(start):
    bench = start("-r multi-iso -c classic-1k", settings="volatile_key_slot = 0x4E - 0x4F")
    card = bench.connect()
    card.play(f"FF 82 00 00 06 {FACTORY_KEY} -> 90 00\nFF 82 20 4E 06 {FACTORY_KEY} -> 69 88")
    for key_type in ["60", "61"] * 3:
        card.play(f"FF 86 00 00 05 01 00 04 {key_type} 00 -> 90 00")
    assert bench.signs()["memory_writes"] == 2


@pytest.mark.parametrize("pin, answer", [("01:02:03:04:05:06:07:08", "90 00"), ("00" * 8, "69 82")])
def test_non_volatile_keys_on_the_multi_iso_use_the_pin(start, pin, answer):
    settings = f"reader_pin = {pin}\nlog = trace\nescape = all"
    bench = start("-r multi-iso -c classic-1k", settings=settings)
    card = bench.connect()
    card.play(
        "83 00 00 00 00 00 00 00 00 00 00 -> 00\n82 FF 01 02 03 04 05 06 07 08 -> 00", card.escape
    )
    assert card.send(f"FF 82 20 24 06 {'00' * 6}") == answer
    # The manual's own form shows which key the reader has: the factory's fits the card.
    card.play(f"FF 86 00 00 05 01 00 04 00 24 -> {'63 00' if answer == '90 00' else '90 00'}")
    assert len(bench.logged("`reader_pin`")) == (answer != "90 00")
    assert bench.logged("05 06 07 08") == [] and bench.logged("82", "**") != []


def test_the_usb_multi_iso_says_that_it_takes_no_key(start):
    bench = start("-r multi-iso-usb -c classic-1k", settings=KEY_SLOT)
    bench.connect().play(
        f"""
        FF 82 00 00 06 {FACTORY_KEY}  -> 69 86
        FF 82 20 00 06 {FACTORY_KEY}  -> 69 87
        FF 86 00 00 05 01 00 04 60 00 -> 90 00  # with the key that it has stored
        """
    )
    assert len(bench.logged("refused a key")) == 1


def log_in(card, block=4):
    card.play(
        f"FF 82 00 07 06 {FACTORY_KEY} -> 90 00\nFF 86 00 00 05 01 00 {block:02X} 60 07 -> 90 00"
    )


def counting(size):
    return bytes(i % 251 for i in range(size)).hex(" ").upper()


@each_family
def test_a_whole_sector_of_a_classic_4k(start, model):
    card = start(f"-r {model} -c classic-4k", settings=KEY_SLOT).connect()
    log_in(card, 0x80)
    card.play(
        f"""
        FF D6 00 80 F0 {counting(240)} -> 90 00
        FF B0 00 80 F0 -> {counting(240)} 90 00
        FF B0 00 8E 20 -> {counting(240)[-47:]} {'00' * 6} FF 07 80 69 {FACTORY_KEY} 90 00
        FF B0 00 81 00 -> {counting(32)[-47:]} 90 00
        """
    )
    assert card.send(f"FF D6 00 8F 20 {counting(32)}") in ("69 82", "6A 84")
    assert card.send("FF B0 00 8F 10").startswith("00 00 00 00 00 00 FF 07 80")


@each_family
def test_a_whole_ntag216_at_once(start, model):
    card = start(f"-r {model} -c ntag216").connect()
    card.play(
        f"""
        FF D6 00 04 00 03 78 {counting(888)} -> 90 00
        FF B0 00 04 00 03 78 -> {counting(888)} 90 00
        FF B0 00 05 14       -> {counting(24)[12:]} 90 00
        """
    )


@pytest.mark.parametrize("model", WITH_ISO15693)
@pytest.mark.parametrize(
    "kind, block", [("icode-sli", 2), ("tag-it", 2), ("m24lr16e", 0xFF), ("lri64", 2)]
)
def test_iso15693_blocks(start, model, kind, block):
    card = start(f"-r {model} -c {kind}").connect()
    one_block = counting(1 if kind == "lri64" else 4)
    card.play(
        f"""
        FF D6 {block:04X} 08 {counting(8)} -> 90 00
        FF B0 {block:04X} 08 -> {counting(8)} 90 00
        FF B0 {block:04X} 00 -> {one_block} 90 00
        FF B0 02 00 04       -> 6A 82
        """
    )


@pytest.mark.parametrize("model", WITH_ISO15693)
def test_reading_past_the_end_gives_what_there_is(start, model):
    start(f"-r {model} -c icode-sli").connect().play(f"FF B0 00 1A 10 -> {'00' * 8} 62 82")


@pytest.mark.parametrize("model", [model for model in FAMILIES if model != "acr128u"])
def test_a_write_that_stops_half_way_says_so(start, model):
    bench = start(f"-r {model} -c ultralight")
    bench.connect().play(
        f"""
        FF D6 00 02 04 00 00 40 00    -> 90 00  # locks page 6
        FF D6 00 04 0C {counting(12)} -> 65 81
        """
    )
    assert len(bench.logged("stopped after 2 of 3 blocks")) == 1


def test_a_card_pulled_in_mid_write_gets_no_more(start):
    bench = start("-r csb6 -c ntag213")
    bench("fault", "pull", "--after", "1")
    with fails_with("REMOVED_CARD", "NO_SMARTCARD", "NOT_TRANSACTED"):
        bench.connect().send(f"FF D6 00 04 14 {counting(20)}")
    assert bench.count("FF D6") == 2


@each_family
def test_increment_and_decrement(start, model):
    card = start(f"-r {model} -c classic-1k", settings=KEY_SLOT).connect()
    increment = "A0 09 80 01 05 81 04 01 02 03 04"
    card.play(f"FF C2 00 03 0B {increment} 00 -> C0 03 01 69 82 90 00")
    log_in(card)
    card.play(
        f"""
        FF D6 00 05 10 64 00 00 00 9B FF FF FF 64 00 00 00 05 FA 05 FA -> 90 00
        FF C2 00 03 16 {increment} A1 09 80 01 05 81 04 02 00 00 00    -> {DONE}
        FF B0 00 05 10 -> 63 02 03 04 9C FD FC FB 63 02 03 04 05 FA 05 FA 90 00
        FF C2 00 03 0A A0 08 80 01 05 81 03 01 00 00                   -> C0 03 01 67 00 90 00
        FF C2 00 03 0B A0 09 80 01 05 81 04 00 00 00 80                -> C0 03 01 6A 80 90 00
        FF C2 00 03 16 {increment} A0 09 80 01 06 81 04 01 00 00 00    -> C0 03 02 63 00 90 00
        """
    )


@each_family
def test_transceive_with_a_tag_and_with_a_processor_card(start, model):
    bench = start(f"-r {model} -c ultralight:04112233445566")
    timer = "5F 46 04 40 42 0F 00"
    received = "C0 03 00 90 00 92 01 00 96 02 00 00"
    bench.connect().play(
        f"""
        {START}
        FF C2 00 01 0B {timer} 95 02 30 00 -> {received} 97 10 04 11 22 BF 33 44 55 66 {'xx' * 8} 90 00
        FF C2 00 00 02 82 00 -> {DONE}
        """
    )
    bench("insert", "iso14443-4a")
    bench.connect().play(
        f"""
        {START}
        FF C2 00 01 10 {timer} 95 07 80 EE 00 00 01 42 00 -> {received} 97 03 42 90 00 90 00
        FF C2 00 00 02 82 00 -> {DONE}
        """
    )


@pytest.mark.parametrize("model", ["csb6", "k663", "multi-iso"])
def test_a_four_bit_acknowledgement_and_a_silent_card(start, model):
    start(f"-r {model} -c ultralight").connect().play(
        f"""
        {START}
        FF C2 00 01 08 95 06 A2 04 01 02 03 04 -> C0 03 00 90 00 92 01 04 96 02 00 00 97 01 0A 90 00
        FF C2 00 01 0A 5F 46 04 10 27 00 00 95 01 77 -> C0 03 02 64 01 90 00
        """
    )


def test_the_timer_and_the_crc_flags_reach_encapsulate(start):
    bench = start("-r k663 -c ultralight")
    bench.connect().play(
        f"""
        {START}
        FF C2 00 01 11 90 02 03 00 5F 46 04 60 EA 00 00 95 04 30 00 02 A8 -> {'xx' * 12} 97 12 {'xx' * 18} 90 00
        """
    )
    assert bench.count("FF FE 09 07 04 30 00 02 A8") == 1


@pytest.mark.parametrize("model", ["csb6", "k663"])
def test_the_field_goes_off_and_on(start, model):
    bench = start(f"-r {model} -c ultralight")
    card = bench.connect()
    card.play(f"FF C2 00 00 04 81 00 83 00 -> {DONE}")
    assert not bench.signs()["field"]
    card.play(
        f"""
        FF C2 00 01 04 95 02 30 00                      -> C0 03 01 64 01 90 00
        FF C2 00 00 0B 5F 46 04 88 13 00 00 84 00 82 00 -> {DONE}
        """
    )
    assert bench.signs()["field"] and bench.events() == 0


def test_a_session_that_was_left_open_does_not_blind_the_reader(start):
    bench = start("-r csb6 -c ultralight")
    card = bench.connect()
    card.play(f"FF C2 00 00 04 81 00 83 00 -> {DONE}")
    card.reset()
    assert bench.signs()["field"]
    bench("remove")


@pytest.mark.parametrize(
    "model, objects",
    [
        ("acr128u", "00 02 83 00"),
        ("acr122u", "00 02 83 00"),
        ("acr128u", "01 04 95 02 3A 00"),
        ("acr1281u-c1", "01 04 95 02 1A 00"),
        ("multi-iso", "00 02 83 00"),
        ("multi-iso", "01 04 90 02 03 00"),
        ("csb6", "01 04 90 02 04 00"),
        ("csb6", "01 03 91 01 07"),
        ("csb6", "01 03 93 01 26"),
        ("csb6", "00 05 FF 6D 02 01 00"),
        ("csb6", "02 04 8F 02 00 04"),
        ("csb6", "03 0B A0 09 80 01 05 81 04 01 00 00 00"),
    ],
)
def test_what_a_reader_cannot_do_is_unsupported(start, model, objects):
    card = start(f"-r {model} -c ultralight").connect()
    card.play(f"{START}\nFF C2 00 {objects} -> C0 03 01 6A 81 90 00")


def test_bad_objects_are_named_by_their_position(start):
    start("-r csb6 -c ultralight").connect().play(
        """
        FF C2 00 01 04 95 02 30 00          -> C0 03 01 69 86 90 00  # outside a session
        FF C2 00 00 05 81 00 83 01 00       -> C0 03 02 67 00 90 00
        FF C2 00 00 04 81 00 83 05          -> C0 03 02 67 00 90 00
        FF C2 00 00 07 5F 46 04 FF FF FF FF -> C0 03 01 6A 80 90 00
        """
    )


def test_a_frame_cannot_slip_past_the_guard(start):
    bench = start("-r acr1281u-c1 -c iso14443-4a")
    bench.connect().play(f"{START}\nFF C2 00 01 07 95 05 FF 00 00 E0 00 -> C0 03 01 6A 81 90 00")
    assert bench.count("FF 00 00 E0") == 0


@each_family
def test_translate_off_is_byte_exact(start, model):
    bench = start(f"-r {model} -c classic-1k", settings="translate = off")
    card = bench.connect()
    commands = [
        "FF CA 00 00 02",
        f"FF 82 00 09 06 {FACTORY_KEY}",
        "FF 86 00 00 05 01 00 04 61 09",
        "FF 88 00 04 60 09",
        "FF B0 00 04 40",
        f"FF D6 00 04 40 {counting(64)}",
        "FF C2 00 03 0B A0 09 80 01 05 81 04 01 00 00 00",
        "FF C2 00 00 02 81 00",
    ]
    before = len(bench.apdus())
    answers = [card.send(command) for command in commands]
    assert bench.apdus()[before:] == list(zip(commands, answers))


@pytest.mark.parametrize("model", ["csb6", "k663"])
def test_a_session_ends_with_its_card(start, model):
    bench = start(f"-r {model} -c ultralight")
    bench.connect().play(f"FF C2 00 00 04 81 00 83 00 -> {DONE}")
    bench("remove")
    bench("insert", "ultralight")
    assert bench.present() and bench.count("FF FB 00 00") == 1


@pytest.mark.parametrize("settings, writes", [(KEY_SLOT, 3), ("", 6)])
def test_a_stored_key_that_serves_as_a_and_as_b(start, settings, writes):
    bench = start("-r multi-iso -c classic-1k", settings=settings)
    card = bench.connect()
    card.play(f"FF 82 20 05 06 {FACTORY_KEY} -> 90 00")
    for key_type in ["60", "61"] * 3:
        card.play(f"FF 86 00 00 05 01 00 04 {key_type} 05 -> 90 00")
    assert bench.signs()["memory_writes"] == writes
    assert len(bench.logged("both A and B")) == (settings == "")


@pytest.mark.parametrize("model, number", [("csb6", "03"), ("acr128u", "20")])
def test_a_borrowed_slot_gets_back_a_key_that_came_by_escape_or_from_the_factory(
    start, model, number
):
    card = start(f"-r {model} -c classic-1k").connect()
    if model == "csb6":
        assert card.escape(f"FF 82 00 03 06 {FACTORY_KEY}") == "90 00"
    for other in range(4, 9):
        card.send(f"FF 82 00 {other:02X} 06" + f"{other:02X}" * 6)
        assert card.send(f"FF 86 00 00 05 01 00 04 60 {other:02X}") != "90 00"
    card.play(f"FF 86 00 00 05 01 00 04 60 {number} -> 90 00")


def sent_for(bench, card, script):
    """The APDUs that reach the reader while the script is played."""
    before = len(bench.apdus())
    card.play(script)
    return [command for command, _ in bench.apdus()[before:]]


def test_a_compatibility_write_stays_one_page_on_the_acr122u(start):
    bench = start("-r acr122u -c ntag213")
    card = bench.connect()
    write = "FF D6 00 27 10 AA BB CC DD" + " 00" * 12
    after = card.send("FF B0 00 28 0C")
    assert sent_for(bench, card, f"{write} -> 90 00") == [write]
    card.play(f"FF B0 00 27 10 -> AA BB CC DD {after}")


@pytest.mark.parametrize(
    "reader, command, answer",
    [
        ("acr128u -c ntag213", f"FF D6 00 04 08 {counting(8)}", "90 00"),
        ("acr1552u -c icode-sli", f"FF D6 00 02 04 {counting(4)}", "90 00"),
        ("acr1552u -c icode-sli", "FF B0 00 02 04", "00 00 00 00 90 00"),
        ("acr1281u-c1:5.06 -c ultralight", "FF C2 00 00 02 81 00", DONE),
        ("puck -c classic-1k", f"FF 82 00 05 10 {counting(16)}", "90 00"),
    ],
)
def test_what_the_reader_can_do_is_left_to_it(start, reader, command, answer):
    bench = start(f"-r {reader}")
    assert sent_for(bench, bench.connect(), f"{command} -> {answer}") == [command]


def test_after_a_plain_failure_only_blocks_that_lack_their_data_are_written(start):
    bench = start("-r acr1252u -c ntag213")
    card = bench.connect()
    card.play("FF D6 00 04 04 00 01 02 03 -> 90 00")
    write = f"FF D6 00 04 08 {counting(8)}"
    sent = sent_for(bench, card, f"{write} -> 90 00")
    assert sent == [write, "FF B0 00 04 04", "FF B0 00 05 04", "FF D6 00 05 04 04 05 06 07"]


@pytest.mark.parametrize("model", ["puck", "m519-serial"])
def test_a_springcore_names_its_key_in_p2(start, model):
    bench = start(f"-r {model} -c classic-1k")
    card = bench.connect()
    load, login = f"FF 82 00 05 06 {FACTORY_KEY}", "FF 86 00 05 05 01 00 04 60 00"
    assert sent_for(bench, card, f"{load} -> 90 00\n{login} -> 90 00") == [load, login]
    standard = "FF 86 00 00 05 01 00 04 60 05"
    assert sent_for(bench, card, f"{standard} -> 90 00") == [standard, login]


@pytest.mark.parametrize("model", ["csb6:1.47", "csb6:1.50"])
def test_old_csb6_firmware_gets_no_command_that_came_later(start, model):
    bench = start(f"-r {model} -c classic-1k")
    script = f"""
        {START}
        FF C2 00 00 02 83 00                            -> C0 03 01 6A 81 90 00
        FF C2 00 01 04 95 02 30 00                      -> C0 03 01 6A 81 90 00
        FF C2 00 03 0B A0 09 80 01 05 81 04 01 00 00 00 -> C0 03 01 6A 81 90 00
        """
    assert sent_for(bench, bench.connect(), script) == []


def test_the_multi_iso_gets_the_form_of_its_manuals_worked_examples(start):
    bench = start("-r multi-iso -c icode-sli")
    bench.connect().play("FF B0 00 13 04 -> 00 00 00 00 90 00")
    assert bench.count("FF FC 00 00 03 20 13 00") == 1
