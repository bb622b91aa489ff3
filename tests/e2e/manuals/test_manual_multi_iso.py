"""Replays every frame of the Multi-ISO manual as PC/SC calls, and compares the wire with it."""

from dataclasses import dataclass

import pytest
from smartcard import scard

from bench import ROOT, SWAP_CHECKS, eventually
from messages import FROM_READER, TO_READER, EpcscPacket
from pcsc import fits

CONNECT, DISCONNECT, STATUS, TRANSMIT = "01 00", "02 00", "03 00", "04 00"
FACTORY_PIN = "83" + " 00" * 10


@dataclass
class Frame:
    whole: str
    misprinted: bool  # in its length or checksum, so that only the payload counts

    @property
    def payload(self):
        return EpcscPacket(self.whole).payload


def read_sections():
    """Each section's commands, with their replies if any are printed."""
    sections = {}
    for line in (ROOT / "tests/data/multi-iso-frames.txt").read_text().splitlines():
        mark, _, rest = line.partition(" ")
        if line.startswith("["):
            exchanges = sections[mark[1:]] = []
        elif line.startswith(">"):
            exchanges.append([Frame(rest, "!" in mark), None])
        elif line.startswith("<"):
            exchanges[-1][1] = Frame(rest, "!" in mark)
    return sections


SECTIONS = read_sections()
CARDS = {
    "7.1": "classic-1k",
    "7.2": "ultralight",
    "7.4": "my-d-move",
    "7.5": "desfire-ev1",
    "7.5.1": "desfire-ev1",
    "7.6": "icode-sli",
    "7.7": "cryptorf-1k",
    "7.8": "icode-sli:BA4DCC08000104E0",
}
# A script that gives the printed answers stands in for the MIFARE Plus.
SCRIPTED = {"7.9": "card: classic-1k\nuid: 04112233445566"}

# docs/maintaining/manuals.md explains these exceptions. First by section and command, the payload sent
# in place of the printed one; then by section and start of command, the payload that comes back.
OTHER_COMMANDS = {("4.4.1", "81 0F 00 C2 01 00"): "81 07 00 C2 01 00"}
OTHER_REPLIES = {
    ("7.3", "04 00 FF CA"): f"00 {'xx' * 7} 90 00",
    ("7.3", "04 00 FF D6 00 2"): "00 90 00",
    ("7.5", "04 00 90 BD"): f"00 {'AAAABBBBCCCCDDDD' * 16} {'00' * 127} 91 00",
    ("7.6", "04 00 FF CA"): f"00 {'xx' * 8} 90 00",
    ("7.6", "04 00 FF FC 00 00 06 21 13"): "00 63 12",
    ("7.7", "04 00 FF CA"): f"00 {'xx' * 4} 90 00",
}
# Note 2 of 6.6 wants a changed key loaded into the reader, which example 7.5 leaves out. By the
# start of the ChangeKey command, the Load Keys command that is sent after it.
OMITTED_LOADS = {
    ("7.5", "04 00 90 C4 00 00 19 02"): f"82 01 03 C1C2C3 02 {'FF' * 8} {'AA' * 8} {'FF' * 8}",
    ("7.5", "04 00 90 C4 00 00 19 00"): "82 01 01 C1C2C3 00"
    " AAAABBBBCCCCDDDD EEEEFFFF11112222 AAAABBBBCCCCDDDD",
}


def expected_reply(section, command, printed):
    for (where, start), payload in OTHER_REPLIES.items():
        if where == section and command.startswith(start):
            return f"0D 0A xx xx xx {payload} xx"
    if printed is None or printed.payload == "00":
        is_bare = command.startswith(TRANSMIT)
        return "0D 0A 03 00 FD 00 90 00 xx" if is_bare else "0D 0A 01 00 FF 00 xx"
    return f"0D 0A xx xx xx {printed.payload} xx" if printed.misprinted else printed.whole


def script_for(section):
    lines = [SCRIPTED[section]]
    for command, reply in SECTIONS[section]:
        if not command.payload.startswith(TRANSMIT):
            continue
        apdu = bytes.fromhex(command.payload)[2:]
        answer = bytes.fromhex(reply.payload.replace("xx", "5A"))[1:] or b"\x90\x00"
        if apdu[:2] == b"\xff\xfb":  # a MIFARE Plus puts its status first
            status = b"\x90" if answer[-2] == 0x90 else answer[-1:]
            apdu, answer = apdu[5 : 5 + apdu[4]], status + answer[:-2]
        elif apdu[:2] == b"\xff\xfd":
            apdu, answer = apdu[5 : 5 + apdu[4]], answer[:-2]
        if apdu[0] != 0xFF:
            lines += [f"> {apdu.hex()}", f"< {answer.hex()}"]
    return "\n".join(lines)


def card_for(section, folder):
    path = folder / "card"
    if section in SCRIPTED:
        path.write_text(script_for(section))
    elif section == "7.3":  # an Ultralight C whose key is the zeros that the example loads
        pages = ["041122BF", "33445566", "44480000"] + ["00000000"] * 45
        pages[0x2A] = "30000000"
        path.write_text("\n".join(pages))
    else:
        return CARDS.get(section, "classic-1k")
    return path


class Application:
    """Makes the PC/SC call that stands for each opcode."""

    def __init__(self, bench):
        self.bench = bench
        self.card = bench.connect()
        self.call(DISCONNECT)
        self.reader = bench.direct()

    def call(self, payload):
        """Returns the payload of the reply, as far as PC/SC hands it over."""
        if payload == CONNECT:
            self.card = self.bench.connect()
            return f"00 {self.bench.atr()}"
        if payload == DISCONNECT:
            self.card.close(scard.SCARD_UNPOWER_CARD)
            return "00"
        if payload.startswith(TRANSMIT):
            return f"00 {self.card.send(payload[6:])}"
        return self.reader.escape(payload)


def exchanges_on_wire(bench, since, payload):
    """The driver sends the slot's opcodes and its swap check by itself too, to watch the card."""
    lines = bench.wire()[since:]
    pairs = [
        (a.message, b.message)
        for a, b in zip(lines, lines[1:])
        if (a.direction, b.direction) == (TO_READER, FROM_READER)
    ]
    if payload in (STATUS, CONNECT, DISCONNECT):
        return [pair for pair in pairs if pair[0].payload == payload][-1:]
    return [pair for pair in pairs if pair[0].payload not in (STATUS, *SWAP_CHECKS)]


@pytest.mark.parametrize("section", SECTIONS)
def test_replay(start, tmp_path, section):
    settings = "escape = all" if section == "5.2.1" else None  # it changes the PIN
    bench = start(f"-r multi-iso -c {card_for(section, tmp_path)}", settings=settings)
    application = Application(bench)
    for printed_command, printed_reply in SECTIONS[section]:
        payload = OTHER_COMMANDS.get((section, printed_command.payload), printed_command.payload)
        if section.startswith("5.2"):
            assert application.call(FACTORY_PIN) == "00"
        since = len(bench.wire())
        answer = application.call(payload)
        [(command, reply)] = eventually(lambda: exchanges_on_wire(bench, since, payload))

        assert command.payload == payload
        assert printed_command.misprinted or command == printed_command.whole
        assert reply.payload == answer
        if payload == CONNECT and len(answer) != len(printed_reply.payload):
            assert answer.startswith("00 3B 8F 80 01 80 4F 0C")
        else:
            assert fits(reply, expected_reply(section, payload, printed_reply)), (command, reply)
        if load := OMITTED_LOADS.get((section, payload[:23])):
            assert [application.call(FACTORY_PIN), application.call(load)] == ["00", "00"]


def test_the_replay_has_all_the_frames():
    frames = [frame for section in SECTIONS.values() for pair in section for frame in pair if frame]
    assert (len(frames), sum(frame.misprinted for frame in frames)) == (589, 12)


def test_commands_that_no_example_uses(start):
    bench = start("-r multi-iso -c classic-1k")
    value = "64 00 00 00 9B FF FF FF 64 00 00 00 00 FF 00 FF"
    bench.connect().play(
        f"""
        FF 86 00 00 05 01 00 04 00 4F    -> 90 00
        FF D6 00 04 10 {value}           -> 90 00
        FF FC 00 00 06 C1 04 00 01 00 00 -> 90 00
        FF FC 00 00 06 C2 04 00 00 00 00 -> 90 00
        FF B0 00 04 00                   -> 64 01 00 00 {"xx" * 12} 90 00
        """
    )
    bench("insert", "ultralight-c")
    bench.connect().play(
        """
        FF 86 00 00 05 00 00 00 00 00                         -> 63 00
        FF 00 00 00 12 07 04 49454D4B41455242214E4143554F5946 -> 90 00
        FF 86 00 00 05 00 00 00 00 00                         -> 90 00
        """
    )


@pytest.mark.parametrize("model", ["multi-iso", "multi-iso-usb"])
def test_an_iso_15693_read_may_count_its_last_00_in_lc(start, model):
    """The examples of 7.6 count it, and the format of 6.4.1 has it as Le."""
    start(f"-r {model} -c icode-sli").connect().play(
        """
        FF FC 00 00 06 21 13 01 02 03 04 -> 90 00
        FF FC 00 00 03 20 13 00          -> 01 02 03 04 90 00
        FF FC 00 00 02 20 13 00          -> 01 02 03 04 90 00
        FF FC 00 00 04 23 13 00 00       -> 01 02 03 04 90 00
        """
    )
