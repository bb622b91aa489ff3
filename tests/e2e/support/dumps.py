"""Card dumps, written after the formats' own descriptions."""

import json

TRAILER = "FFFFFFFFFFFFFF078069FFFFFFFFFFFF"
CLASSIC = [TRAILER if block % 4 == 3 else f"{block:02X}" * 16 for block in range(64)]
CLASSIC[0] = "11223344440804006263646566676869"
NTAG = ["041122BF", "33445566", "44480000", "E1101200"] + [f"{n:02X}" * 4 for n in range(4, 40)]
NTAG += ["000000BD", "040000FF", "00050000", "FFFFFFFF", "00000000"]
NTAG_HEADER = "0004040201000F03" + "0000002C" + "5A" * 32 + "00" * 12
TAG = [f"{block:02X}" * 4 for block in range(16)]
FELICA_IDM = "01 27 00 5C 01 02 03 04"


def spaced(text):
    return " ".join(text[i : i + 2] for i in range(0, len(text), 2))


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in part)


def numbered(word, blocks):
    return [f"{word} {number}: {spaced(block)}" for number, block in enumerate(blocks)]


def flipper(version, device, uid, *parts):
    heading = ["Filetype: Flipper NFC device", f"Version: {version}", "# A comment"]
    return lines(heading, [f"Device type: {device}", f"UID: {uid}"], *parts)


def flipper_classic(version=4, blocks=CLASSIC, more=()):
    atqa = "04 00" if version == 2 else "00 04"
    fields = [f"ATQA: {atqa}", "SAK: 08", "Mifare Classic type: 1K", *more]
    return flipper(version, "Mifare Classic", "11 22 33 44", fields, numbered("Block", blocks))


def flipper_ntag(version, device, read=45):
    fields = ["ATQA: 00 44", "SAK: 00", "Pages total: 45", f"Pages read: {read}"]
    return flipper(version, device, "04 11 22 33 44 55 66", fields, numbered("Page", NTAG))


def flipper_tag(content):
    fields = ["DSFID: D5", "AFI: A1", "Block Count: 16", "Block Size: 04"]
    fields += [f"Data Content: {spaced(''.join(content))}", "Security Status: 01" + " 00" * 15]
    return flipper(4, "ISO15693-3", "E0 04 01 00 04 03 02 01", fields)


def proxmark(file_type, card, blocks):
    document = {"FileType": file_type, "Card": card, "blocks": dict(enumerate(blocks))}
    return json.dumps({"Created": "proxmark3", **document}, indent=2)


def mct(blocks, sectors=range(16)):
    return lines(*([f"+Sector: {n}", *blocks[4 * n : 4 * n + 4]] for n in sectors))
