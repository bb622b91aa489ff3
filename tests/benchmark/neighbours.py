"""How long a healthy reader waits for sick or distant ones, when pcscd starts."""

import contextlib
from functools import partial
from statistics import median

from bench import BUNDLE, LIBCCID, SERIAL_LIBRARY, Served, eventually
from network import link_of
from relay import relay
from rig import in_turns, new_folder, row, simulator, table, timed

HEALTHY = "prox-n-roll"
LOSES_AN_ESCAPE = "drop --on escape"
NO_ESCAPES = "ignore --on escape --times always"
NO_COMMANDS = "ignore --on status,escape,power-on,power-off,parameters,apdu --times always"
ACR122U = "acr122u:unbound"
# From a row to each neighbour's model and fault.
ON_USB = {
    "No other reader": [],
    "An ACR122U loses one escape": [(ACR122U, LOSES_AN_ESCAPE)],
    "A CSB6 answers no escape": [("csb6", NO_ESCAPES)],
    "Eight Prox'N'Rolls answer no escape": [("prox-n-roll", NO_ESCAPES)] * 8,
    "Eight Prox'N'Rolls answer nothing": [("prox-n-roll", NO_COMMANDS)] * 8,
}
ON_OTHER_LINKS = {
    "Three E663s greet, and answer no command": [("e663", NO_COMMANDS)] * 3,
    "Eight readers answer no command, two on each link": [
        (model, NO_COMMANDS) for model in ("prox-n-roll", "k663", "multi-iso", "e663")
    ]
    * 2,
}
TURNS = 5


def first_answer(bench):
    bench("insert", "--no-wait", "iso14443-4a", "-r", len(bench.models) - 1)
    return timed(bench, "first-answer")


def beside_sick_readers(neighbours, driver):
    """The healthy reader comes last, so that pcscd meets the others first."""
    readers = " ".join(f"-r {model}" for model, _ in neighbours)
    with simulator(f"--wire-time {readers} -r {HEALTHY}", driver, asleep=True) as bench:
        for number, (_, fault) in enumerate(neighbours):
            bench("fault", *fault.split(), "-r", number)
        times = first_answer(bench)
        if driver == BUNDLE:  # libccid sends these readers no escape
            eventually(lambda: bench.waiting_faults() == [])
    return times


def beside_distant_couplers(count, round_trip):
    with contextlib.ExitStack() as stack:
        entries = ""
        for number in range(count):
            coupler = Served(new_folder(), "e663", traced=False)
            stack.callback(coupler.stop)
            port = stack.enter_context(relay(coupler.tcp_port, round_trip))
            entries += f'FRIENDLYNAME "Gate{number}"\nDEVICENAME tcp:127.0.0.1:{port}\n'
            entries += f"LIBPATH {SERIAL_LIBRARY}\n"
        conf = new_folder() / "reader.conf"
        conf.write_text(entries)
        options = f"--wire-time --reader-conf {conf} -r {HEALTHY}"
        bench = stack.enter_context(simulator(options, asleep=True))
        times = first_answer(bench)
        bench.wake()
        for number in range(count):
            eventually(lambda: link_of(bench, f"Gate{number}")[0] == "up")
    return times


def in_seconds(times):
    return f"{median(times) / 1000:.2f} ({max(times) / 1000:.2f})"


def sick():
    title = "pcscd's start on demand to a healthy reader's first answer: s, median (slowest)"
    table(title, "ifd-coupler", "libccid")
    for label, neighbours in ON_USB.items():
        times = in_turns(partial(beside_sick_readers, neighbours), BUNDLE, LIBCCID, turns=TURNS)
        row(label, *map(in_seconds, times))
    for label, neighbours in ON_OTHER_LINKS.items():
        [times] = in_turns(partial(beside_sick_readers, neighbours), BUNDLE, turns=TURNS)
        row(label, in_seconds(times), "")
    [times] = in_turns(partial(beside_distant_couplers, 8), 0.1, turns=TURNS)
    row("Eight healthy E663s are 100 ms away", in_seconds(times), "")
