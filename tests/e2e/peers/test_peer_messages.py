"""Our CCID messages are the peer's, but for the differences in tests/data/message-differences.ini."""

import configparser
import re

import pytest
from smartcard import scard

from bench import ROOT, usb_models

DIFFERENCES = configparser.ConfigParser()
DIFFERENCES.read(ROOT / "tests/data/message-differences.ini")
USB_MODELS = usb_models()


def sams_of(model):
    return " ".join(f"-c {slot}=sam-t1" for slot in USB_MODELS[model] if slot.startswith("sam"))


def record(bench, model):
    """From each step to its messages, as type, slot, parameters and data."""
    steps = {}

    def end_step(name):
        messages = [
            f"{each.type} {each.slot:02X} {each.parameters} {each.data}".rstrip()
            for each in bench.messages()
        ]
        steps[name] = messages[sum(map(len, steps.values())) :]

    bench.await_steady_state()
    end_step("start")
    slots = USB_MODELS[model]
    for label in (label for label in ("contactless", "contact", "sam") if label in slots):
        if label != "sam":
            bench(
                "insert", "iso14443-4a:04112233445566" if label == "contactless" else "contact=sam"
            )
        card = bench.connect(slots.index(label))
        end_step(f"{label} tap")
        assert card.send("80 EE 00 00") == "90 00"
        end_step(f"{label} apdu")
        card.reset(scard.SCARD_RESET_CARD)
        end_step(f"{label} reset")
        card.reset(scard.SCARD_UNPOWER_CARD)
        end_step(f"{label} cold-reset")
        if label != "sam":
            bench("remove", label)
            end_step(f"{label} removal")
    return steps


def without_listed(messages, sender, model, step):
    slot = 0 if step == "start" else USB_MODELS[model].index(step.split()[0])
    for difference in map(DIFFERENCES.__getitem__, DIFFERENCES.sections()):
        assert difference["reason"]
        if (
            sender in difference["sender"].split()
            and re.fullmatch(difference.get("models", ".*"), model)
            and re.fullmatch(difference.get("steps", ".*"), step)
        ):
            left_out = difference.get("messages", "").replace("SLOT", f"{slot:02X}")
            counted_once = difference.get("repeats", "")
            messages = [
                each
                for position, each in enumerate(messages)
                if not re.fullmatch(left_out, each)
                and not (re.fullmatch(counted_once, each) and each in messages[:position])
            ]
    return messages


@pytest.mark.parametrize("model", USB_MODELS)
def test_the_messages_are_the_peers(start, peer, model):
    ours = record(start(f"-r {model} {sams_of(model)}"), model)
    theirs = record(peer(model, sams_of(model)), model)
    for step in ours:
        sent = without_listed(ours[step], "ours", model, step)
        expected = without_listed(theirs[step], "peer", model, step)
        # Each slot has a thread of its own in pcscd, so their first messages come in any order.
        if step == "start":
            sent, expected = sorted(sent), sorted(expected)
        assert sent == expected, f"{step}, of {ours} and {theirs}"
