#include "protocol/atr.h"

enum {
    DIRECT_CONVENTION = 0x3B,
    INVERSE_CONVENTION = 0x3F,
    GLOBAL_BYTES = 15, // "T=15"
};

enum interface_byte {
    TA,
    TB,
    TC,
    TD,
};

static void note_specific_mode(struct atr *atr, uint8_t ta2)
{
    atr->specific_mode = true;
    atr->first_protocol = ta2 & 0x0FU;
}

// `group` is the i of TAi, and `protocol` is what the TD before it announced.
static void note_interface_byte(struct atr *atr, unsigned group, unsigned protocol,
                                enum interface_byte which, uint8_t value)
{
    if (group == 1 && which == TA)
        atr->fi_di = value;
    else if (group == 1 && which == TC)
        atr->guard_time = value;
    else if (group == 2 && which == TA)
        note_specific_mode(atr, value);
    else if (group == 2 && which == TC)
        atr->t0_waiting_integer = value;
    else if (group > 2 && protocol == 1 && which == TA)
        atr->t1_ifsc = value;
    else if (group > 2 && protocol == 1 && which == TB)
        atr->t1_waiting_integers = value;
    else if (group > 2 && protocol == 1 && which == TC)
        atr->t1_uses_crc = value & 1;
}

// Returns a bit for each protocol that a TD names.
static unsigned take_interface_bytes(struct cursor *cursor, uint8_t indicator, struct atr *atr)
{
    unsigned named = 0;
    unsigned noted[TD] = {0}; // from group 3 on, only a protocol's first TA, TB and TC count
    unsigned protocol = 0;
    for (unsigned group = 1;; group++) {
        for (enum interface_byte which = TA; which < TD; which++) {
            if (!(indicator & 0x10 << which))
                continue;
            uint8_t value = take_u8(cursor);
            if (!(noted[which] & 1U << protocol))
                note_interface_byte(atr, group, protocol, which, value);
            if (group > 2)
                noted[which] |= 1U << protocol;
        }
        if (!(indicator & 0x10 << TD))
            return named;
        indicator = take_u8(cursor);
        protocol = indicator & 0x0FU;
        named |= 1U << protocol;
        if (group == 1)
            atr->first_protocol = protocol;
    }
}

enum atr_verdict atr_parse(struct bytes bytes, struct atr *atr)
{
    struct cursor cursor = cursor_on(bytes);
    uint8_t start = take_u8(&cursor);
    uint8_t format = take_u8(&cursor);
    *atr = (struct atr){
        .whole = bytes,
        .inverse_convention = start == INVERSE_CONVENTION,
        .fi_di = ATR_DEFAULT_FI_DI,
        .t0_waiting_integer = 10,
        .t1_ifsc = 32,
        .t1_waiting_integers = 0x4D,
    };

    unsigned named = take_interface_bytes(&cursor, format, atr);
    atr->protocols = named & ~(1U << GLOBAL_BYTES);
    if (atr->protocols == 0)
        atr->protocols = 1U << 0;
    atr->historical = take_bytes(&cursor, format & 0x0FU);
    bool has_checksum = named > 1U << 0;
    if (has_checksum)
        take_u8(&cursor);

    if (start != DIRECT_CONVENTION && start != INVERSE_CONVENTION)
        return ATR_BAD_START;
    if (cursor.overrun)
        return ATR_TOO_SHORT;
    if (cursor.rest.size > 0 || bytes.size > ATR_MAX_SIZE)
        return ATR_TOO_LONG;
    if (has_checksum && bytes_xor(bytes_after(bytes, 1)) != 0)
        return ATR_BAD_CHECKSUM;
    return ATR_WELL_FORMED;
}

uint64_t atr_bit_rate(uint8_t fi_di, uint32_t clock_khz)
{
    static const unsigned f_of[16] = {372, 372, 558, 744, 1116, 1488, 1860,
                                      0,   0,   512, 768, 1024, 1536, 2048};
    static const unsigned d_of[16] = {0, 1, 2, 4, 8, 16, 32, 64, 12, 20};
    unsigned f = f_of[fi_di >> 4];
    return f == 0 ? 0 : (uint64_t)clock_khz * 1000 * d_of[fi_di & 0x0F] / f;
}

uint8_t atr_best_fi_di(const struct atr *atr, const struct ccid_descriptor *slot)
{
    if (atr->specific_mode)
        return atr->fi_di;

    uint64_t limit = atr_bit_rate(atr->fi_di, slot->clock_khz);
    if (limit > slot->max_bit_rate)
        limit = slot->max_bit_rate;

    uint8_t best = ATR_DEFAULT_FI_DI;
    for (unsigned di = 1; di < 16; di++) {
        uint8_t candidate = (uint8_t)((atr->fi_di & 0xF0U) | di);
        uint64_t rate = atr_bit_rate(candidate, slot->clock_khz);
        if (rate <= limit && rate > atr_bit_rate(best, slot->clock_khz))
            best = candidate;
    }
    return best;
}

// This OpenPGP card takes longer to make a key than its ATR allows. libccid and acsccid both raise
// its BWI from 4 to 7.
static uint8_t waiting_integers_for(const struct atr *atr)
{
    struct bytes openpgp = BYTES(0x3B, 0xFA, 0x13, 0x00, 0xFF, 0x81, 0x31, 0x80, 0x45, 0x00, 0x31,
                                 0xC1, 0x73, 0xC0, 0x01, 0x00, 0x00, 0x90, 0x00, 0xB1);
    return bytes_equal(atr->whole, openpgp) ? 0x75 : atr->t1_waiting_integers;
}

void atr_put_ccid_parameters(struct buffer *out, const struct atr *atr, unsigned protocol,
                             uint8_t fi_di)
{
    // Whatever the card allows: no reader of ours announces that it can stop the clock.
    uint8_t clock_stop = 0;
    uint8_t convention = atr->inverse_convention ? 0x02 : 0x00;
    if (protocol == 0) {
        put_bytes(out,
                  BYTES(fi_di, convention, atr->guard_time, atr->t0_waiting_integer, clock_stop));
        return;
    }
    uint8_t flags = (uint8_t)(0x10 | convention | atr->t1_uses_crc);
    uint8_t node_address = 0;
    put_bytes(out, BYTES(fi_di, flags, atr->guard_time, waiting_integers_for(atr), clock_stop,
                         atr->t1_ifsc, node_address));
}
