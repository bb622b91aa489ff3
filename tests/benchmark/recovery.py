"""How long a call takes to end, and a reader to work again."""

import contextlib
import random
import time
from concurrent.futures import ThreadPoolExecutor

from bench import eventually
from pcsc import PcscError
from rig import CARD, row, simulator, table


def works(bench):
    with contextlib.suppress(PcscError), contextlib.closing(bench.connect()) as card:
        return card.send("80 EE 00 00")


def seconds_to_end_a_call(bench, event):
    card = bench.connect()
    bench("fault", "busy=60000")
    with ThreadPoolExecutor() as pool:
        call = pool.submit(card.send, "80 EE 00 00")
        eventually(lambda: bench.waiting_faults() == [])
        start = time.monotonic()
        bench(event, "--no-wait")
        assert isinstance(call.exception(), PcscError)
        return time.monotonic() - start


def seconds_to_work_again(bench):
    start = time.monotonic()
    eventually(lambda: works(bench), seconds=30)
    return time.monotonic() - start


def recovery():
    table(
        "Recovery: s, worst of 5",
        "Removal ends a call",
        "Unplug does",
        "Works after replug",
        "After power cut",
    )
    for model in ["prox-n-roll", "k663", "multi-iso"]:
        times = []
        with simulator(f"-r {model} {CARD}") as bench:
            for _ in range(5):
                removal = seconds_to_end_a_call(bench, "remove")
                bench("insert")
                unplug = seconds_to_end_a_call(bench, "unplug")
                time.sleep(0.5 + random.random())
                bench("plug", "--no-wait")
                replug = seconds_to_work_again(bench)
                off_ms = random.randrange(500, 8000)
                bench("fault", f"power-cut={off_ms}")
                time.sleep(off_ms / 1000)
                times.append((removal, unplug, replug, seconds_to_work_again(bench)))
        row(model, *(f"{max(column):.2f}" for column in zip(*times)))
