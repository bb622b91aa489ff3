#include "sim/firmwares/springcard/repertoire.h"

#include "sim/firmwares/springcard/springcard.h"

// An instruction with a range of P1 and P2.
struct forms {
    uint8_t ins;
    uint16_t first;
    uint16_t last;
    uint16_t since;
};

#define EVERY_FORM .first = 0x0000, .last = 0xFFFF

// The CSB6 manual's revision history and its "Firmware >=" notes; of two versions, the later.
static const struct forms csb6_additions[] = {
    {.ins = INS_GENERAL_AUTHENTICATE, EVERY_FORM, .since = 0x0155}, // the earlier INS is unknown
    {.ins = INS_CLASSIC_VALUE, EVERY_FORM, .since = 0x0170},
    {.ins = INS_SLOT_CONTROL, EVERY_FORM, .since = 0x0152},
    {.ins = INS_SLOT_CONTROL, .first = 0x2000, .last = 0x2002, .since = 0x0153},
    {.ins = INS_SLOT_CONTROL, .first = 0x2004, .last = 0x2007, .since = 0x0155},
    {.ins = INS_ENCAPSULATE, EVERY_FORM, .since = 0x0151},
    {.ins = INS_ENCAPSULATE, .first = 0x0100, .last = 0x7FFF, .since = 0x0153},
    {.ins = INS_ENCAPSULATE, .first = 0x8000, .last = 0x84FF, .since = 0x0154},
    {.ins = INS_GET_DATA, .first = 0xF000, .last = 0xFF00, .since = 0x0152},
    {.ins = INS_GET_DATA, .first = 0xFA00, .last = 0xFA00, .since = 0x0153},
    {.ins = INS_GET_DATA, .first = 0xFF01, .last = 0xFF85, .since = 0x0155},
    {.ins = INS_GET_DATA, .first = 0xF101, .last = 0xF101, .since = 0x0162},
    {.ins = INS_GET_DATA, .first = 0xFC00, .last = 0xFC00, .since = 0x0162},
};

static const uint16_t csb6_technologies_since[TECH_FELICA + 1] = {
    [TECH_ISO15693] = 0x0150, [TECH_ICODE1] = 0x0150,   [TECH_CTS] = 0x0150,
    [TECH_SR] = 0x0150,       [TECH_PICOPASS] = 0x0155, [TECH_TYPE1] = 0x0160,
};

static const uint16_t csb6_registers_since[REGISTER_COUNT] = {
    [REGISTER_PROTOCOLS] = 0x0152,
    [REGISTER_SLOT_OPTIONS] = 0x0152,
    [REGISTER_SPEEDS] = 0x0152,
    [REGISTER_SIGNALS] = 0x0170,
};

// The SpringCore's interpreter pages. An instruction that has rows here has no other forms.
static const struct forms springcore_forms[] = {
    {.ins = INS_GET_DATA, .first = 0x0000, .last = 0x0100},
    {.ins = INS_GET_DATA, .first = 0xF100, .last = 0xF101},
    {.ins = INS_GET_DATA, .first = 0xFA00, .last = 0xFCFF},
    {.ins = INS_SLOT_CONTROL, .first = 0x0000, .last = 0x2007},
    // The coding of ENCAPSULATE's time-out, P2, is unknown.
    {.ins = INS_ENCAPSULATE, .first = 0x0000, .last = 0x0000},
    {.ins = INS_ENCAPSULATE, .first = 0x0100, .last = 0x0100},
    {.ins = INS_ENCAPSULATE, .first = 0x0200, .last = 0x0200},
    {.ins = INS_ENCAPSULATE, .first = 0x0300, .last = 0x0300},
    {.ins = INS_ENCAPSULATE, .first = 0x0400, .last = 0x0400},
    {.ins = INS_ENCAPSULATE, .first = 0x0500, .last = 0x0500},
    {.ins = INS_ENCAPSULATE, .first = 0x0700, .last = 0x0700},
    {.ins = INS_ENCAPSULATE, .first = 0x0900, .last = 0x0900},
    // The link test of springcard/springcard-ccid-serial.
    {.ins = INS_TEST, .first = 0x0080, .last = 0x00BF},
};

bool springcard_is_older_than(const struct sim_reader *reader, uint16_t version)
{
    return springcard_variant(reader)->follows_csb6_history && reader->version < version;
}

bool springcard_has_technology(const struct sim_reader *reader, enum technology technology)
{
    return !springcard_is_older_than(reader, csb6_technologies_since[technology]);
}

bool springcard_heeds_register(const struct sim_reader *reader, uint8_t address)
{
    if (springcard_speaks(reader, DIALECT_SPRINGCORE))
        return address == SPRINGCORE_CLASS || address == SPRINGCORE_SIGNALS ||
               address == SPRINGCORE_VOLUME;
    return !springcard_is_older_than(reader, csb6_registers_since[address]);
}

static bool includes(const struct forms *forms, const struct apdu *apdu)
{
    return forms->ins == apdu->ins && forms->first <= apdu_address(apdu) &&
           apdu_address(apdu) <= forms->last;
}

static bool is_springcore_form(const struct apdu *apdu)
{
    bool has_rows = false;
    for (size_t i = 0; i < COUNT_OF(springcore_forms); i++) {
        if (includes(&springcore_forms[i], apdu))
            return true;
        has_rows |= springcore_forms[i].ins == apdu->ins;
    }
    return !has_rows;
}

uint16_t springcard_check_header(const struct sim_reader *reader, const struct apdu *apdu)
{
    if (!bytes_contain(springcard_variant(reader)->instructions, apdu->ins))
        return SW_UNSUPPORTED;
    if (springcard_speaks(reader, DIALECT_SPRINGCORE) && !is_springcore_form(apdu))
        return SW_WRONG_PARAMETERS;
    for (size_t i = 0; i < COUNT_OF(csb6_additions); i++) {
        const struct forms *forms = &csb6_additions[i];
        if (includes(forms, apdu) && springcard_is_older_than(reader, forms->since))
            return forms->first == 0 ? SW_UNSUPPORTED : SW_WRONG_PARAMETERS;
    }
    return SW_SUCCESS;
}
