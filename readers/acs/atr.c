// Older ACS readers put a card's whole ATS or ATQB where Part 3 wants a part of it. A card's real
// historical bytes can look like either, so the reader is asked before anything is changed.
#include "protocol/pseudo_atr.h"
#include "readers/acs/acs.h"

enum get_data {
    UID_OR_PUPI = 0x00,
    WHOLE_ATS = 0x01,
};

static bool put_atr_from_ats(struct device *device, unsigned slot, struct bytes expected_start,
                             struct buffer *atr)
{
    struct buffer ats = LOCAL_BUFFER(255);
    struct bytes historical;
    if (!device_get_data(device, slot, WHOLE_ATS, &ats) ||
        !bytes_start_with(buffer_bytes(&ats), expected_start) ||
        !ats_parse(buffer_bytes(&ats), &historical))
        return false;
    pseudo_atr_put(atr, historical);
    return true;
}

static bool looks_like_ats(struct bytes historical)
{
    // Of a longer one, the ATR has room for the start only. No ATS is longer than a frame of the
    // reader's, which keeps out the common category indicator 80.
    bool may_be_cut = historical.size == ATR_MAX_HISTORICAL && historical.data[0] <= 64 &&
                      historical.data[0] > ATR_MAX_HISTORICAL && !(historical.data[1] & 0x80);
    return may_be_cut || ats_parse(historical, &(struct bytes){0});
}

bool acs_repair_atr(struct device *device, unsigned slot, struct bytes historical,
                    struct buffer *atr)
{
    if (looks_like_ats(historical))
        return put_atr_from_ats(device, slot, historical, atr);

    struct type_b_card card;
    struct bytes pupi;
    struct buffer identifier = LOCAL_BUFFER(16);
    if (!atqb_parse(historical, &card, &pupi) ||
        !device_get_data(device, slot, UID_OR_PUPI, &identifier) ||
        !bytes_equal(buffer_bytes(&identifier), pupi))
        return false;
    pseudo_atr_put_type_b(atr, &card);
    return true;
}

bool acs_identify_card(struct device *device, unsigned slot, struct buffer *atr)
{
    return put_atr_from_ats(device, slot, NO_BYTES, atr);
}
