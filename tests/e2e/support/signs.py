"""What a test can see and hear of a simulated reader."""


def beeps_at_a_card(bench):
    before = bench.signs()["beeps"]
    bench("insert", "ultralight")
    bench("remove")
    return bench.signs()["beeps"] > before


def finds(bench, card):
    bench("insert", card)
    [slot] = [slot for slot in bench.signs()["slots"] if slot["slot"] == "contactless"]
    bench("remove")
    return slot["present"]


def lights(bench):
    return {name: bench.signs()[name] for name in ("leds", "light_signals")}
