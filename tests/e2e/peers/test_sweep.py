"""Each USB model gets the same commands under this driver and under libccid or acsccid.

The reader and the application see the same under both, but for tests/data/peer-differences.txt.
"""

import re
from collections import namedtuple
from contextlib import closing

import pytest

from bench import LIBCCID, ROOT, run_sim
from messages import ESCAPE, TO_READER, XFR_BLOCK, parse_trace
from pcsc import PcscError, control_code
from peer_drivers import contactless, peer_options, without_options
from sweep import CLASSIC, DIFFERENCES, FAMILIES, FAMILY_OF, GROUPS, KEY, NO_CARD, commands

UNSUPPORTED = "SCARD_E_UNSUPPORTED_FEATURE"
Outcome = namedtuple("Outcome", "sent answer")


def call(connection, card, command):
    try:
        if card is NO_CARD:
            return connection.control(control_code(1), command)
        return connection.send(command)
    except PcscError as error:
        return error.name


def commands_in(trace):
    """Those that are new in the trace, as their message type and data."""
    sent = [line.message for line in parse_trace(trace.read()) if line.direction == TO_READER]
    return [(each.type, each.data) for each in sent if each.type in (XFR_BLOCK, ESCAPE)]


def sweep(bench, model, card, batch):
    """The outcome of each command, by card and command."""
    outcomes = {}
    connection = bench.connect(contactless(model), direct=card is NO_CARD)
    with bench.trace.open() as trace, closing(connection):
        commands_in(trace)
        for command in batch:
            answer = call(connection, card, command)
            outcomes[card, command] = Outcome(commands_in(trace), answer)
    return outcomes


def sweep_ours(start, model, plan):
    bench, outcomes = start(f"-r {model}", journalled=False), {}
    for card, batch in plan.items():
        bench(*(["remove"] if card is NO_CARD else ["insert", card]))
        outcomes.update(sweep(bench, model, card, batch))
    return outcomes


def sweep_peer(start, options, model, plan):
    """A peer can miss a card event on a reader with several slots, so each card has its own run."""
    outcomes = {}
    for card, batch in plan.items():
        bench = start(options if card is NO_CARD else f"{options} -c {card}", journalled=False)
        outcomes.update(sweep(bench, model, card, batch))
    return outcomes


def unchanged(card, command):
    return [(ESCAPE if card is NO_CARD else XFR_BLOCK, command)]


def is_success(answer):
    return answer.endswith("90 00") and (answer[:5] != "C0 03" or answer[6:14] == "00 90 00")


def explains(kind, key, ours, peers):
    """Whether the outcomes differ in the way that the list's kind says."""
    keeps_what_works = not is_success(peers.answer) or ours.answer == peers.answer
    return {
        "translated": not is_success(peers.answer),
        "remapped": keeps_what_works,
        "followed": ours.sent[:1] == peers.sent and ours.answer == peers.answer,
        "error": (ours, peers.answer)
        == (Outcome(peers.sent, UNSUPPORTED), "SCARD_E_NOT_TRANSACTED"),
        "peer": peers.sent == [] and ours.sent == unchanged(*key),
    }[kind]


def is_refusal(key, outcome):
    return outcome == Outcome([], UNSUPPORTED if key[0] is NO_CARD else "69 82")


def compare(start, model, options):
    """The differences from a peer that the list does not explain, and the rows that were needed."""
    family, plan = FAMILY_OF[model], commands(model)
    ours = sweep_ours(start, model, plan)

    def rows_for(key):
        return [row for row in DIFFERENCES if row.covers(family, *key)]

    # What this driver refuses would wear the reader, or take it away from the peer.
    refused = [key for key in ours if any(row.kind == "refused" for row in rows_for(key))]
    faults = [
        f"{key} is not refused: {ours[key]}" for key in refused if not is_refusal(key, ours[key])
    ]
    rest = {card: [c for c in batch if (card, c) not in refused] for card, batch in plan.items()}
    peers = sweep_peer(start, options, model, rest)

    needed = {row for key in refused for row in rows_for(key) if row.kind == "refused"}
    for key in (key for key in peers if ours[key] != peers[key]):
        rows = [row for row in rows_for(key) if explains(row.kind, key, ours[key], peers[key])]
        needed.update(rows[:1])
        if not rows or is_refusal(key, ours[key]):
            faults.append(f"{key}: ours {ours[key]}, the peer's {peers[key]}")
    return faults, needed


@pytest.mark.parametrize("model", FAMILY_OF)
def test_the_sweep(start, new_folder, model):
    family = FAMILY_OF[model]
    faults, needed = compare(start, model, peer_options(model, new_folder()))
    if model == FAMILIES[family].split()[0]:
        idle = [row for row in DIFFERENCES if family in row.families and row not in needed]
        faults += [f"{row.kind} {row.name} is listed, but makes no difference" for row in idle]
    assert not faults, "\n".join(faults)


@pytest.mark.latest_pcsc
@pytest.mark.parametrize("model", ["acr122u", "acr1281u-c1", "acr1251", "acr1252u", "acr1552u"])
def test_the_sweep_of_acs_readers_under_libccid(start, new_folder, model):
    faults, _ = compare(start, model, peer_options(model, new_folder(), LIBCCID))
    assert not faults, "\n".join(faults)


def test_every_usb_model_is_swept():
    models = [line.split() for line in run_sim("models").stdout.splitlines()]
    assert {name for name, wire, *_ in models if wire == "USB"} == set(
        map(without_options, FAMILY_OF)
    )


def table(page, first_cell):
    """The rows of a Markdown table, with its header."""
    text = (ROOT / "docs" / page).read_text()
    header, _, *lines = text[text.index(f"| {first_cell} |") :].split("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in [header, *lines]]


def swept_families(names):
    """The K663 has no USB model, and the docs do not set old CSB6s apart."""
    groups = {**GROUPS, "CSB6": ["CSB6", "CSB6-old"], "K663": []}
    return [family for name in names.split(", ") for family in groups.get(name, [name])]


def hex_in(text):
    return tuple(re.findall("`([0-9A-F ]+)`", text))


def test_the_guard_s_table_agrees_with_the_list():
    _, *rows = table("control-codes.md", "Family")
    documented = {
        (f, hex_in(command)) for names, command, *_ in rows for f in swept_families(names)
    }
    refused = [row for row in DIFFERENCES if row.kind == "refused"]
    assert documented == {(family, hex_in(row.name)) for row in refused for family in row.families}


def instruction_of(title):
    if "BINARY" in title:
        return ("FF B0", "FF D6")
    return (hex_in(title)[0][:5],) if hex_in(title) else ("FF C2",)


def test_the_part_3_table_agrees_with_the_list():
    """An instruction is listed for a family exactly if one of its cells has a T or an R."""
    (_, *columns), *rows = table("part3.md", "Command")
    families = [swept_families(re.match(r"[A-Za-z0-9-]+", column)[0]) for column in columns]
    families[0] = [family for family in families[0] if family not in columns]
    documented = {
        (family, instruction_of(title))
        for title, *cells in rows
        for column, cell in zip(families, cells)
        for family in column
        if re.search("[TR]", cell)
    }
    translated = [row for row in DIFFERENCES if row.kind in ("translated", "remapped")]
    assert documented == {
        (family, hex_in(row.name)) for row in translated for family in row.families
    }


@pytest.mark.parametrize(
    "model, command",
    [
        ("puck", "FF 86 00 00 05 01 00 08 60 05"),
        *[(model, "FF B0 00 08 00") for model in ("acr122u", "acr1251", "acr1252u", "acr1552u")],
    ],
)
def test_what_no_source_rules_out_reaches_the_reader_before_it_is_translated(start, model, command):
    """The list allows these to be translated, but a real reader may take them as they are."""
    bench = start(f"-r {model} -c {CLASSIC}")
    outcome = sweep(bench, model, CLASSIC, [f"FF 82 00 05 {KEY}", command])[CLASSIC, command]
    assert outcome.sent[:1] == unchanged(CLASSIC, command)
