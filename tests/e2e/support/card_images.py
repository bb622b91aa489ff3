"""The memory of a simulated card, read and made without couplerctl."""

import itertools

numbers = itertools.count()
LINE_STARTS = ("Block ", "Page ", "Data Content")


def is_memory(line):
    return line.startswith(LINE_STARTS) and not line.startswith(("Block Count", "Block Size"))


def saved_text(bench):
    path = bench.trace.with_name(f"saved-{next(numbers)}.nfc")
    bench("save", path)
    return path.read_text()


def memory_in(text):
    return bytes.fromhex(" ".join(x.split(": ")[1] for x in text.splitlines() if is_memory(x)))


def memory_of(bench):
    return memory_in(saved_text(bench))


def changed_copy(bench, changes):
    """A file of the card in the field, with these bytes at these addresses."""
    text = saved_text(bench)
    memory = bytearray(memory_in(text))
    for address, data in changes.items():
        data = bytes.fromhex(data) if isinstance(data, str) else data
        memory[address : address + len(data)] = data
    lines = []
    for line in text.splitlines():
        if is_memory(line):
            key, value = line.split(": ")
            size = len(value.split())
            line = f"{key}: {memory[:size].hex(' ').upper()}"
            del memory[:size]
        lines.append(line + "\n")
    path = bench.trace.with_name(f"changed-{next(numbers)}.nfc")
    path.write_text("".join(lines))
    return path


def insert_changed(bench, kind, changes):
    bench("insert", kind)
    bench("insert", changed_copy(bench, changes))
