"""The commands of test_sweep.py, and the list of those on which the drivers may differ."""

import re
from dataclasses import dataclass

from bench import ROOT

# The first model of a family gets every code; the others share its firmware, and get a sample.
FAMILIES = {
    "CSB6": "csb6 prox-n-roll crazywriter csb6-basic csb6-secure easyfinger easyfinger-ultimate",
    "CSB6-old": "csb6:1.47 csb6:1.50",
    "H512": "h512 nfc-roll",
    "H663": "h663",
    "SpringCore": "puck springcore e518 h518 m519",
    "ACR128U": "acr128u",
    "ACR122U": "acr122u",
    "ACR1281U": "acr1281u-c1:5.06 acr1281u-c1",
    "ACR1251": "acr1251 acr1251-dual",
    "ACR1252U": "acr1252u acr1252-imp acr1252-cl",
    "ACR1552U": "acr1552u acr1552-cl",
    "Multi-ISO": "multi-iso-usb",
}
FAMILY_OF = {model: family for family, models in FAMILIES.items() for model in models.split()}
GROUPS = {
    "SpringCard": ["CSB6", "CSB6-old", "H512", "H663", "SpringCore"],
    "ACS": [family for family in FAMILIES if family.startswith("ACR")],
    "all": list(FAMILIES),
}
WITH_ISO_15693 = ["CSB6", "H663", "SpringCore", "ACR1552U", "Multi-ISO"]
# The card, which an escape does without.
CLASSIC, TYPE_2, ISO_15693, PROCESSOR, NO_CARD = (
    "classic-1k:11223344",
    "ntag213:04112233445566",
    "icode-sli:11223344000104E0",
    "iso14443-4a:04112233445566",
    None,
)


def data(size, byte="00"):
    return " ".join([f"{size:02X}"] + [byte] * size)


def every_code(forms, known, stride):
    """A known code comes in each form, and the others take the forms in turn."""
    return [
        form.format(f"{code:02X}")
        for code in range(0, 256, stride)
        for form in (
            forms if f"{code:02X}" in known.split() else [forms[code // stride % len(forms)]]
        )
    ]


# What any source defines, for any reader.
INSTRUCTIONS = "00 82 84 86 88 B0 B1 B4 C2 CA D6 D7 F0 F1 F3 F4 F5 F6 F7 F9 FB FC FD FE"
SPRINGCARD_CODES = """0D 0E 12 13 14 15 16 17 1C 1E 20 21 22 23 24 62 70 80 81 82 83 84 85 86 88 8A 8C 8D 8E
    8F 90 91 92 93 94 95 97 98 9A 9B 9F A0 A1 AF E1 E3 E4"""
ACS_CODES = """09 0A 18 19 1A 1F 20 21 22 23 24 25 28 29 2A 2B 2C 2D 2E 2F 33 35 3E 40 41 48 50 51 52 60 61
    64 65 69 6A 90 91 92 93 D9 DA E0 E5 F0"""
# P2 is 00 or 40, as SpringCard's TEST would wait for as many seconds as its low bits say.
APDU_FORMS = [
    "FF {} 00 00 00",
    f"FF {{}} 01 40 {data(2)}",
    f"FF {{}} 00 40 {data(4)} 00",
    "FF {} 00 00",
]

# Well-formed commands from PC/SC Part 3 and the vendors' manuals. Writes store what a new card holds.
KEY = data(6, "FF")
GET_DATA = [
    f"FF CA {item} {le}"
    for item in ("00 00", "01 00", "F1 00", "FF 82")
    for le in ("00", "02", "04", "07", "0A")
]
KEYS = [
    *(
        f"FF 82 {slot} {KEY}"
        for slot in ("00 00", "00 01", "00 05", "00 10", "00 20", "20 05", "20 25")
    ),
    f"FF 82 00 06 {data(16)}",
    *(f"FF 86 00 00 05 01 00 08 60 {number}" for number in ("05", "20", "25", "01", "00")),
    "FF 86 00 05 05 01 00 08 60 00",
    "FF 88 00 08 60 05",
    "FF 88 00 08 60 00",
    "FF 86 00 00 05 01 00 08 00 00",
]
BLOCKS = [
    *(f"FF B0 00 08 {size:02X}" for size in (0, 1, 4, 8, 16, 32, 48)),
    *(f"FF D6 00 08 {data(size)}" for size in (1, 4, 8, 16, 32, 48)),
]
OBJECTS = [
    "FF C2 00 03 0B A0 09 80 01 09 81 04 01 00 00 00",
    "FF C2 00 00 02 81 00",
    "FF C2 00 01 0B 5F 46 04 A0 86 01 00 95 02 30 08",
    "FF C2 00 00 02 82 00",
]
VENDORS_OWN = [
    f"FF F3 00 08 {KEY} 10",
    "FF F6 20 00 01 08",
    "FF FB 00 00 02 20 08",
    "FF FC 00 00 03 20 08 00",
    "FF FE 01 00 02 30 08 00",
    "FF B1 00 08 04",
    "FF 00 00 00 02 D4 02",
    "FF 00 40 00 04 00 00 00 00",
    "FF 00 48 00 00",
    "FF 00 00 E0 00",
    "FF F0 00 00 02 20 01",
    "FF F0 00 00 03 0D C4 00",
    "FF F0 00 00 09 20 01",
    "FF FE 80 00 09 00 A4",
    "FF F0 58 20 01 01",
    "FF F0 00 58 02 20 01 00",
    "FF F0 58 8E 02 FA DA",
    "FF F0 00 58 03 8E FA DA 00",
]


RESETS_AN_ACR1552U = "E0 00 00 50 01 01"


def apdus(family, stride):
    classic = every_code(APDU_FORMS, INSTRUCTIONS, stride) + GET_DATA[:5] + KEYS + BLOCKS
    cards = {CLASSIC: classic + VENDORS_OWN + OBJECTS}
    if stride == 1:
        cards[TYPE_2] = GET_DATA[:10] + BLOCKS + OBJECTS
        cards[PROCESSOR] = GET_DATA + OBJECTS + ["00 A4 04 00 02 3F 00", "80 EE 00 00 01 5A 00"]
    if stride == 1 and family in WITH_ISO_15693:
        cards[ISO_15693] = GET_DATA[:5] + BLOCKS + VENDORS_OWN[:5]
    return cards


def escapes(family, stride):
    """Every first byte, every code after the vendor's own start, and some whole commands."""
    if family in GROUPS["SpringCard"]:
        codes = every_code(["58 {}", "58 {} 01"], SPRINGCARD_CODES, stride)
        codes += ["58 1E 01 01 00 00 08 00", "58 90 60", "58 81 02 BF", "58 0E B2", "58 0D C4 00"]
        codes += ["58 8D C0 01", "00 0A", "00 0C", "00 11"]
    elif family == "ACR122U":
        codes = every_code(["FF 00 {} 00 00", "E0 00 00 {} 00"], ACS_CODES, stride)
    elif family == "Multi-ISO":
        codes = every_code(["{}", "{} 00"], "", stride) + ["85 02", "82 FF"]
    else:
        codes = every_code(["E0 00 00 {} 00", "E0 00 00 {} 01 01"], ACS_CODES, stride)
        codes += ["E0 00 01 20 00", "E0 00 00 09 04 00 00 00 00", "E0 00 00 F0 02 00 01"]
    everything = every_code(["{} 01 00"], "", stride) + VENDORS_OWN[6:] + codes
    return sorted(everything, key=lambda escape: escape == RESETS_AN_ACR1552U)


def commands(model):
    """By card."""
    family = FAMILY_OF[model]
    stride = 1 if model == FAMILIES[family].split()[0] else 17
    return {**apdus(family, stride), NO_CARD: escapes(family, stride)}


@dataclass(frozen=True)
class Difference:
    """A row of peer-differences.txt."""

    kind: str
    families: tuple
    name: str
    pattern: str
    source: str

    def covers(self, family, card, command):
        route = "escape" if card is NO_CARD else card.split(":")[0]
        return family in self.families and re.match(self.pattern, f"{route}: {command}")


def read_differences():
    lines = (ROOT / "tests/data/peer-differences.txt").read_text().splitlines()
    rows = [line.split(" | ") for line in lines if line and not line.startswith("#")]
    for kind, names, *rest in ([cell.strip() for cell in row] for row in rows):
        families = [family for name in names.split() for family in GROUPS.get(name, [name])]
        assert set(families) <= set(FAMILIES), names
        yield Difference(kind, tuple(families), *rest)


DIFFERENCES = list(read_differences())
