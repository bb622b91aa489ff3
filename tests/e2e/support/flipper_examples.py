"""The fields of the examples in documentation/file_formats/NfcFileFormats.md of
flipperzero-firmware, commit 2196a53, in their order there. The examples skip most blocks."""

CLASSIC_4K = {
    "Filetype": "Flipper NFC device",
    "Version": "4",
    "Device type": "Mifare Classic",
    "UID": "BA E2 7C 9D",
    "ATQA": "00 02",
    "SAK": "18",
    "Mifare Classic type": "4K",
    "Data format version": "2",
    "Block 0": "BA E2 7C 9D B9 18 02 00 46 44 53 37 30 56 30 31",
    "Block 1": "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00",
    "Block 3": "FF FF FF FF FF FF FF 07 80 69 FF FF FF FF FF FF",
    "Block 243": "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00",
    "Block 255": "FF FF FF FF FF FF FF 07 80 69 FF FF FF FF FF FF",
}
NTAG216 = {
    "Filetype": "Flipper NFC device",
    "Version": "4",
    "Device type": "NTAG/Ultralight",
    "UID": "04 85 90 54 12 98 23",
    "ATQA": "00 44",
    "SAK": "00",
    "Data format version": "2",
    "NTAG/Ultralight type": "NTAG216",
    "Signature": "1B 84 EB 70 BD 4C BD 1B 1D E4 98 0B 18 58 BD 7C"
    " 72 85 B4 E4 7B 38 8E 96 CF 88 6B EE A3 43 AD 90",
    "Mifare version": "00 04 04 02 01 00 13 03",
    "Counter 0": "0",
    "Tearing 0": "00",
    "Counter 1": "0",
    "Tearing 1": "00",
    "Counter 2": "0",
    "Tearing 2": "00",
    "Pages total": "231",
    "Pages read": "231",
    "Page 0": "04 85 92 9B",
    "Page 1": "8A A0 61 81",
    "Page 226": "00 00 7F BD",
    "Page 230": "00 00 00 00",
    "Failed authentication attempts": "0",
}


def classic_4k_memory():
    trailers = [*range(3, 128, 4), *range(143, 256, 16)]
    blocks = [CLASSIC_4K["Block 3" if n in trailers else "Block 1"] for n in range(1, 256)]
    return bytes.fromhex(CLASSIC_4K["Block 0"] + "".join(blocks))


def fields_like(example, text):
    """A file's fields, without comments and the blocks that the example skips."""
    pairs = [tuple(line.split(": ")) for line in text.splitlines() if not line.startswith("#")]
    return [
        pair for pair in pairs if pair[0] in example or not pair[0].startswith(("Block ", "Page "))
    ]
