// ATRs, the pseudo-ATRs of PC/SC Part 3, and the ATS and ATQB that those are made from.
#include "protocol/pseudo_atr.h"
#include "tests/fuzz/fuzz.h"

static void check_parameters(const struct atr *atr)
{
    static const struct ccid_descriptor slot = {.clock_khz = 4000, .max_bit_rate = 115200};
    uint8_t fi_di = atr_best_fi_di(atr, &slot);
    assert(fi_di == ATR_DEFAULT_FI_DI || fi_di >> 4 == atr->fi_di >> 4);
    assert(!atr->specific_mode || fi_di == atr->fi_di);

    for (unsigned protocol = 0; protocol <= 1; protocol++) {
        struct buffer parameters = LOCAL_BUFFER(8);
        atr_put_ccid_parameters(&parameters, atr, protocol, fi_di);
        assert(parameters.size == (protocol == 0 ? 5 : 7));
    }
}

static void check_atr(struct bytes input)
{
    struct atr atr;
    enum atr_verdict verdict = atr_parse(input, &atr);
    assert(atr.protocols != 0);
    assert(atr.historical.size <= ATR_MAX_HISTORICAL && is_part_of(atr.historical, input));
    check_parameters(&atr);
    if (verdict != ATR_WELL_FORMED)
        return;

    assert(input.size >= 2 && input.size <= ATR_MAX_SIZE);
    assert(atr.protocols == 1U << 0 || bytes_xor(bytes_after(input, 1)) == 0);
    assert(atr_parse(bytes_first(input, input.size - 1), &atr) == ATR_TOO_SHORT);
}

static void check_pseudo_atr(struct bytes input)
{
    struct bytes historical;
    struct type_b_card card;
    struct pix pix;
    struct buffer again = LOCAL_BUFFER(ATR_MAX_SIZE);
    if (pseudo_atr_parse_storage(input, &pix))
        pseudo_atr_put_storage(&again, pix_registered(pix, PIX_REGISTERED_ONLY));
    else if (pseudo_atr_parse_type_b(input, &card))
        pseudo_atr_put_type_b(&again, &card);
    else if (pseudo_atr_parse(input, &historical))
        pseudo_atr_put(&again, historical);
    else
        return;
    assert(bytes_equal(buffer_bytes(&again), input));
}

static void check_card_frames(struct bytes input)
{
    struct bytes part;
    struct type_b_card card;
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    if (ats_parse(input, &part))
        pseudo_atr_put(&atr, part);
    else if (atqb_parse(input, &card, &part))
        pseudo_atr_put_type_b(&atr, &card);
    else
        return;
    assert(is_part_of(part, input));
    assert(atr_parse(buffer_bytes(&atr), &(struct atr){0}) == ATR_WELL_FORMED);
}

void fuzz(struct bytes input)
{
    check_atr(input);
    check_pseudo_atr(input);
    check_card_frames(input);
}
