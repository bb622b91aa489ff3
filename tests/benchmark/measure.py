"""The benchmark. It prints the tables of docs/performance.md."""

import sys

from close_events import race
from footprint import idle, memory
from neighbours import sick
from network_speed import network
from recovery import recovery
from serial_speed import serial
from usb_speed import apdu, start, tap, work
from waiting import waiting

SECTIONS = {
    each.__name__: each
    for each in (
        tap,
        apdu,
        work,
        start,
        waiting,
        sick,
        serial,
        network,
        recovery,
        idle,
        memory,
        race,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"There is no section {unknown.pop()!r}; choose from {', '.join(SECTIONS)}.")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
