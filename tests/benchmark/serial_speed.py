"""Times on serial, beside what the bytes alone take and what the barest host reaches."""

import statistics
import subprocess

from rig import BARE_LINE, CARD, row, served, simulator, summary, table, timed


def k663_bytes(*payloads):
    return sum(13 + payload for payload in payloads)


def multi_iso_bytes(command, answer):
    """Two packets, and an ACK for each 16 bytes of the first."""
    return 8 + command + 7 * -(-(8 + command) // 16) + 7 + answer


def wire_ms(byte_count, baud):
    return byte_count * 1e4 / baud


def bare_times(baud):
    with served(f"multi-iso:{baud}", f"--wire-time {CARD}") as port:
        output = subprocess.check_output([BARE_LINE, port, str(baud), "apdus", "100"])
    return [int(line) / 1000 for line in output.split()]


def taps():
    table("Tap to event: ms, median (99th percentile)", "Measured", "Bytes alone")
    # A tap is a notification or a poll, and then a power-up with its 6-byte ATR.
    for model, baud, byte_count in [
        ("k663", 38400, k663_bytes(1, 0, 6)),
        ("multi-iso", 115200, multi_iso_bytes(0, 1) + multi_iso_bytes(0, 6)),
    ]:
        with simulator(f"--wire-time -r {model}") as bench:
            times = timed(bench, "taps", 101, "iso14443-4a", bench.name(), column=0)[1:]
        row(f"{model}, {baud} baud", summary(times), f"{wire_ms(byte_count, baud):.2f}")


def throughput():
    table("255 bytes each way", "ms, median (99th percentile)", "Of the line rate", "The bare loop")
    for model, baud, byte_count in [
        ("k663", 38400, k663_bytes(260, 257)),
        ("multi-iso", 115200, multi_iso_bytes(260, 257)),
        ("multi-iso", 460800, multi_iso_bytes(260, 257)),
    ]:

        def share(times):
            return f"{wire_ms(byte_count, baud) / statistics.median(times):.1%}"

        with simulator(f"--wire-time -r {model} {CARD}", settings=f"speed = {baud}") as bench:
            times = timed(bench, "apdus", 100, 255, bench.name())
        floor = share(bare_times(baud)) if model == "multi-iso" else ""
        row(f"{model}, {baud} baud", summary(times), share(times), floor)


def serial():
    taps()
    throughput()
