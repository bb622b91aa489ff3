"""SetParameters for contact cards, beside libccid and acsccid."""

import re

import pytest

from bench import ACSCCID, LIBCCID, attempt, fails_with
from judges import ATR_LIST, need
from messages import PARAMETERS, SET_PARAMETERS

OPENPGP = "3B FA 13 00 FF 81 31 80 45 00 31 C1 73 C0 01 00 00 90 00 B1"
SLE4442 = "3B 04 A2 13 10 91"


def insert(bench, folder, atr):
    (folder / "card").write_text(f"card: sam\natr: {atr}\n")
    bench("insert", f"contact={folder}/card")


def parameters_for(bench, folder, atrs):
    """The protocol and the data of each card's first SetParameters."""
    found = {}
    for atr in atrs:
        before = len(bench.commands(SET_PARAMETERS))
        insert(bench, folder, atr)
        attempt(lambda: bench.connect(0).close())
        sent = bench.commands(SET_PARAMETERS)[before:]
        found[atr] = [(message.protocol, message.data) for message in sent[:1]]
        bench("remove", "contact")
    return found


def real_atrs_that_allow_a_clock_stop():
    """From pcsc-tools' list: TD2 or TD3 announces T=15 and a TA, whose upper bits are not zero."""
    need(ATR_LIST)
    listed = ATR_LIST.read_text(errors="replace")
    pattern = r"^3B (?:9. 9[456] 80|D. 9[456] 00 80 B1 FE 45) 1F [4C]. (?:\w\w ?)+$"
    return sorted(set(re.findall(pattern, listed, re.MULTILINE)))


@pytest.mark.parametrize("peer, model", [(ACSCCID, "acr128u"), (LIBCCID, "acr1281u-c1")])
def test_real_cards_get_the_peers_parameters(start, tmp_path, peer, model):
    atrs = real_atrs_that_allow_a_clock_stop()
    atrs = [*atrs[:: len(atrs) // 12], OPENPGP, SLE4442]
    ours = parameters_for(start(f"-r {model}"), tmp_path, atrs)
    assert ours[OPENPGP] == [("01", "13 10 FF 75 00 80 00")]
    assert ours == parameters_for(start(f"--driver {peer} -r {model}"), tmp_path, atrs)


@pytest.mark.parametrize("slot, label", [(0, "contact"), (2, "sam")])
def test_a_card_with_nothing_to_negotiate_connects_though_it_is_mute_to_that(
    start, tmp_path, slot, label
):
    (tmp_path / "card").write_text(f"card: sam\natr: {SLE4442}\n")
    bench = start(f"-r acr128u -c {label}={tmp_path}/card")
    bench("fault", "status=40FE", "--on", "parameters")
    bench.connect(slot).play("00 84 00 00 01 -> xx 90 00")
    assert sum(reply.type == PARAMETERS for reply in bench.replies()) == 1


def test_a_card_that_is_mute_to_a_change_of_protocol_does_not_connect(start, tmp_path):
    bench = start("-r acr128u")
    insert(bench, tmp_path, "3B 80 80 01 01")  # T=0 first, and pcscd asks for T=1
    bench("fault", "status=40FE", "--on", "parameters")
    with fails_with("UNRESPONSIVE_CARD"):
        bench.connect(0)


def test_the_acr1281u_gets_an_extended_apdu_for_its_contact_card_as_from_libccid(start):
    apdu = "80 EE 00 00 00 01 2C" + " 5A" * 300 + " 00 00"
    seen = []
    for driver in ("", f"--driver {LIBCCID}"):
        bench = start(f"{driver} -r acr1281u-c1 -c contact=sam-t1")
        seen.append((bench.connect(0).send(apdu), bench.count(apdu)))
    assert seen[0] == seen[1] and seen[0][1] == 1
