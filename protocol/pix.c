#include "protocol/pix.h"

static const char *const standards[] = {
    [0x00] = "no standard given",     [0x01] = "ISO 14443 A, part 1",
    [0x02] = "ISO 14443 A, part 2",   [0x03] = "ISO 14443 A, part 3",
    [0x05] = "ISO 14443 B, part 1",   [0x06] = "ISO 14443 B, part 2",
    [0x07] = "ISO 14443 B, part 3",   [0x09] = "ISO 15693, part 1",
    [0x0A] = "ISO 15693, part 2",     [0x0B] = "ISO 15693, part 3",
    [0x0C] = "ISO 15693, part 4",     [0x0D] = "contact, I2C",
    [0x0E] = "contact, extended I2C", [0x0F] = "contact, 2-wire",
    [0x10] = "contact, 3-wire",       [0x11] = "FeliCa",
    [0x40] = "low frequency",
};

static const char *const registered_names[] = {
    [0x00] = "no name given",
    [0x01] = "MIFARE Classic 1K",
    [0x02] = "MIFARE Classic 4K",
    [0x03] = "MIFARE Ultralight",
    [0x04] = "SLE55R",
    [0x06] = "SR176",
    [0x07] = "SRIX4K",
    [0x08] = "AT88RF020",
    [0x09] = "AT88SC0204CRF",
    [0x0A] = "AT88SC0808CRF",
    [0x0B] = "AT88SC1616CRF",
    [0x0C] = "AT88SC3216CRF",
    [0x0D] = "AT88SC6416CRF",
    [0x0E] = "SRF55V10P",
    [0x0F] = "SRF55V02P",
    [0x10] = "SRF55V10S",
    [0x11] = "SRF55V02S",
    [0x12] = "Tag-it",
    [0x13] = "LRI512",
    [0x14] = "ICODE SLI",
    [0x15] = "TempSens",
    [0x16] = "ICODE 1",
    [0x17] = "PicoPass 2K",
    [0x18] = "PicoPass 2KS",
    [0x19] = "PicoPass 16K",
    [0x1A] = "PicoPass 16KS",
    [0x1B] = "PicoPass 16K (8x2)",
    [0x1C] = "PicoPass 16KS (8x2)",
    [0x1D] = "PicoPass 32KS (16+16)",
    [0x1E] = "PicoPass 32KS (16+8x2)",
    [0x1F] = "PicoPass 32KS (8x2+16)",
    [0x20] = "PicoPass 32KS (8x2+8x2)",
    [0x21] = "LRI64",
    [0x22] = "ICODE UID",
    [0x23] = "ICODE EPC",
    [0x24] = "LRI12",
    [0x25] = "LRI128",
    [0x26] = "MIFARE Mini",
    [0x27] = "my-d move (SLE 66R01P)",
    [0x28] = "my-d NFC (SLE 66RxxP)",
    [0x29] = "my-d proximity 2 (SLE 66RxxS)",
    [0x2A] = "my-d proximity enhanced (SLE 55RxxE)",
    [0x2B] = "my-d light (SRF 55V01P)",
    [0x2C] = "PJM Stack Tag (SRF 66V10ST)",
    [0x2D] = "PJM Item Tag (SRF 66V10IT)",
    [0x2E] = "PJM Light (SRF 66V01ST)",
    [0x2F] = "Jewel",
    [0x30] = "Topaz",
    [0x31] = "AT88SC0104CRF",
    [0x32] = "AT88SC0404CRF",
    [0x33] = "AT88RF01C",
    [0x34] = "AT88RF04C",
    [0x35] = "ICODE SL2",
    [0x36] = "MIFARE Plus SL1 2K",
    [0x37] = "MIFARE Plus SL1 4K",
    [0x38] = "MIFARE Plus SL2 2K",
    [0x39] = "MIFARE Plus SL2 4K",
    [0x3A] = "MIFARE Ultralight C",
    [0x3B] = "FeliCa",
    [0x3C] = "Melexis MLX90129",
    [0x3D] = "MIFARE Ultralight EV1",
};

struct private_name {
    enum pix_dialect dialect;
    uint16_t name;
    const char *text;
    struct pix registered; // a zero field leaves the reader's value
};

static const struct private_name private_names[] = {
    {PIX_DIALECT_ACS, 0xF004, "Topaz or Jewel", {0, PIX_TOPAZ}},
    {PIX_DIALECT_ACS, 0xF011, "FeliCa, 212 kbit/s", {PIX_STANDARD_FELICA, PIX_FELICA}},
    {PIX_DIALECT_ACS, 0xF012, "FeliCa, 424 kbit/s", {PIX_STANDARD_FELICA, PIX_FELICA}},
    {PIX_DIALECT_ACS, 0xFF28, "JCOP 30", {0, PIX_CLASSIC_1K}},
    {PIX_DIALECT_SPRINGCARD, 0xFFA0, "unknown ISO 14443 A card", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFA1, "Kovio RF barcode", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB0, "unknown ISO 14443 B card", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB1, "ASK CTS256B", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB2, "ASK CTS512B", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB3, "SRI4K", {0, PIX_SRIX4K}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB4, "SRIX512", {0, PIX_SRIX4K}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB5, "SRI512", {0, PIX_SRIX4K}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB6, "SRT512", {0, PIX_SRIX4K}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB7, "PicoTag or PicoPass", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFB8, "other Atmel AT88 card", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFC0, "Calypso over Innovatron", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFD0, "unknown ISO 15693 tag", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFD1, "EM Marin or Legic ISO 15693 tag", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFD2, "ST ISO 15693 tag, 1-byte addresses", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFD3, "ST ISO 15693 tag, 2-byte addresses", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFD6, "EM4134", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFE1, "ICODE UID-OTP", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFE2, "unknown EPC tag", {0}},
    {PIX_DIALECT_SPRINGCARD, 0xFFFF, "virtual test card", {0}},
};

static struct private_name find_private_name(uint16_t name, enum pix_dialect dialect)
{
    for (size_t i = 0; i < COUNT_OF(private_names); i++)
        if (private_names[i].dialect == dialect && private_names[i].name == name)
            return private_names[i];
    if (dialect == PIX_DIALECT_ACS && name >> 8 == 0xFF)
        return (struct private_name){.text = "ISO 14443 A card, named by its SAK",
                                     .registered.name = pix_name_of_sak((uint8_t)name)};
    return (struct private_name){0};
}

const char *pix_standard_text(uint8_t standard)
{
    return standard < COUNT_OF(standards) ? standards[standard] : NULL;
}

const char *pix_name_text(uint16_t name, enum pix_dialect dialect)
{
    if (name < COUNT_OF(registered_names))
        return registered_names[name];
    return find_private_name(name, dialect).text;
}

struct pix pix_registered(struct pix pix, enum pix_dialect dialect)
{
    struct pix registered = find_private_name(pix.name, dialect).registered;
    return (struct pix){registered.standard != 0 ? registered.standard : pix.standard,
                        registered.name != 0 ? registered.name : pix.name};
}

uint16_t pix_name_of_sak(uint8_t sak)
{
    switch (sak) {
    case 0x00:
        return PIX_ULTRALIGHT;
    case 0x09:
        return PIX_MINI;
    case 0x08:
    case 0x28: // a processor card, driven as the Classic that it emulates
    case 0x88: // Infineon's
        return PIX_CLASSIC_1K;
    case 0x18:
    case 0x38:
        return PIX_CLASSIC_4K;
    case 0x10:
        return PIX_PLUS_SL2_2K;
    case 0x11:
        return PIX_PLUS_SL2_4K;
    default:
        return PIX_NO_NAME;
    }
}

bool pix_of_iso15693_uid(struct bytes uid, struct pix *pix)
{
    static const struct {
        uint8_t manufacturer;
        uint8_t first_type;
        uint8_t last_type;
        uint16_t name;
    } chips[] = {
        {0x04, 0x01, 0x03, PIX_ICODE_SLI}, {0x05, 0x00, 0x00, 0x000E},
        {0x05, 0x40, 0x40, 0x000F},        {0x05, 0x10, 0x10, 0x0010},
        {0x05, 0x50, 0x50, 0x0011},        {0x05, 0xA1, 0xA1, 0x002B},
        {0x05, 0xA8, 0xA8, 0x002B},        {0x07, 0x00, 0xFF, PIX_TAG_IT},
    };
    if (uid.size != 8 || uid.data[7] != 0xE0)
        return false;

    *pix = (struct pix){PIX_ISO15693_3, PIX_NO_NAME};
    for (size_t i = 0; i < COUNT_OF(chips); i++)
        if (uid.data[6] == chips[i].manufacturer && uid.data[5] >= chips[i].first_type &&
            uid.data[5] <= chips[i].last_type)
            pix->name = chips[i].name;
    return true;
}
