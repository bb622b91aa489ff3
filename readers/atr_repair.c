#include "readers/atr_repair.h"

#include "protocol/pseudo_atr.h"
#include "readers/vendor.h"
#include "support/text.h"

// Every reader can give a UID, and an ISO 15693 one tells what the tag is.
static bool identify_by_uid(struct device *device, unsigned slot, struct buffer *atr)
{
    struct buffer uid = LOCAL_BUFFER(16);
    struct pix pix;
    if (!device_get_data(device, slot, 0x00, &uid) ||
        !pix_of_iso15693_uid(buffer_bytes(&uid), &pix))
        return false;
    pseudo_atr_put_storage(atr, pix);
    return true;
}

static void make_up_atr(struct device *device, unsigned slot, struct bytes given,
                        struct buffer *atr)
{
    const struct vendor *vendor = device->vendor;
    if ((vendor->identify_card != NULL && vendor->identify_card(device, slot, atr)) ||
        identify_by_uid(device, slot, atr))
        return;

    char hex[3 * ATR_MAX_SIZE];
    text_from_hex(hex, sizeof hex, given);
    log_error(device->log,
              "slot %u: the reader's ATR [%s] is malformed and it cannot say what the card is, so "
              "the card has a generic ATR; `atr = reader` in ifd-coupler.conf passes the reader's",
              slot, hex);
    pseudo_atr_put(atr, NO_BYTES);
}

void put_standard_atr(struct device *device, unsigned slot, struct bytes given, struct buffer *atr)
{
    const struct vendor *vendor = device->vendor;
    struct pix pix;
    struct bytes historical;
    if (atr_parse(given, &(struct atr){0}) != ATR_WELL_FORMED)
        make_up_atr(device, slot, given, atr);
    else if (pseudo_atr_parse_storage(given, &pix))
        pseudo_atr_put_storage(atr, pix_registered(pix, vendor->dialect));
    else if (vendor->repair_atr == NULL || !pseudo_atr_parse(given, &historical) ||
             !vendor->repair_atr(device, slot, historical, atr))
        put_bytes(atr, given);
}
