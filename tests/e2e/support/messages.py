"""The messages in the simulator's trace: hex text, with a name for each field."""

import re
from collections import namedtuple

# bMessageType, from CCID 1.1, 6.1 and 6.2.
SET_PARAMETERS, POWER_ON, POWER_OFF, GET_SLOT_STATUS = "61", "62", "63", "65"
ESCAPE, XFR_BLOCK = "6B", "6F"
DATA_BLOCK, PARAMETERS = "80", "82"
# bStatus, from CCID 1.1, 6.2.6.
TIME_EXTENSION = "80"
# An opcode and a status, from the Multi-ISO manual.
TRANSMIT, NO_DATA_FROM_HOST = "04", "84"

TO_READER, FROM_READER, NOTIFICATION = ">", "<", "!"
TraceLine = namedtuple("TraceLine", "reader direction message")


def field(start, end):
    """The bytes from one offset up to another, which count as in a slice."""
    return property(lambda message: " ".join(message.split()[start:end]))


def number(offset):
    return property(lambda message: int(message.split()[offset], 16))


class CcidMessage(str):
    """CCID 1.1, section 6. The trace leaves out the frame that a serial line adds."""

    type = field(0, 1)
    length = field(1, 5)
    slot = number(5)
    sequence = number(6)
    parameters = field(7, 10)
    data = field(10, None)

    status = field(7, 8)  # of a reply
    protocol = field(7, 8)  # of SetParameters
    fi_di = field(10, 11)  # of SetParameters
    level = field(8, 10)  # of XfrBlock

    def without_sequence(self):
        return self.type, self.length, self.slot, self.parameters, self.data


class EpcscPacket(str):
    """The Multi-ISO's serial packet: a start, a length and its checksum, a payload, a checksum."""

    START = "0D 0A"

    payload = field(5, -1)
    type = field(5, 6)  # a command's opcode
    apdu = field(7, -1)  # of TRANSMIT
    status = field(5, 6)  # of a reply
    data = field(6, -1)  # of a reply


def parse_trace(text):
    """Leaves out a line that is cut off at either end, as the simulator may still be writing."""
    lines = []
    for reader, direction, data in re.findall(r"^\d+\.\d+ (\d+) (.) (.*)\n", text, re.MULTILINE):
        if direction != NOTIFICATION:
            data = EpcscPacket(data) if data.startswith(EpcscPacket.START) else CcidMessage(data)
        lines.append(TraceLine(int(reader), direction, data))
    return lines
