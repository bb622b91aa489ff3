// Asking a SpringCard coupler about its slots, and about the card on it.
#include <string.h>
#include <strings.h>

#include "protocol/pseudo_atr.h"
#include "readers/springcard/springcard.h"
#include "support/text.h"

enum get_data {
    HISTORICAL_BYTES = 0x01,
    COMPLETE_IDENTIFIER = 0xF0,
    CARD_TYPE = 0xF1,
};

// A name that is not known leaves the model's usual role.
static void take_role_from_name(struct slot_description *slot)
{
    static const struct {
        const char *start;
        enum slot_role role;
    } names[] = {
        {"contactless", ROLE_CONTACTLESS},
        {"nfc", ROLE_CONTACTLESS},
        {"rfid", ROLE_CONTACTLESS},
        {"contact", ROLE_CONTACT},
        {"id-1", ROLE_CONTACT},
        {"sam", ROLE_SAM},
        {"sim", ROLE_SAM},
        {"se", ROLE_SAM},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strncasecmp(slot->name, names[i].start, strlen(names[i].start)) == 0) {
            slot->role = names[i].role;
            return;
        }
    }
}

static struct bytes ask(struct device *device, uint8_t code, uint8_t which, struct buffer storage)
{
    struct bytes data;
    springcard_parse_answer(device_ask(device, 0, BYTES(SPRINGCARD_CONTROL, code, which), storage),
                            &data);
    return data;
}

void springcard_start(struct device *device, struct coupler_description *description)
{
    enum {
        NUMBER_OF_SLOTS = 0x80
    };
    struct buffer storage = LOCAL_BUFFER(64);
    if (device->link->needs_slot_count) {
        struct bytes count = ask(device, SPRINGCARD_PRODUCT_DATA, NUMBER_OF_SLOTS, storage);
        unsigned told = count.size > 0 && count.data[0] > 0 ? count.data[0] : 1;
        if (!device->missed_answer)
            description->slot_count = told < LINK_MAX_SLOTS ? told : LINK_MAX_SLOTS;
    }
    for (unsigned i = 0; i < description->slot_count; i++) {
        struct slot_description *slot = &description->slots[i];
        struct bytes name = ask(device, SPRINGCARD_SLOT_NAME, (uint8_t)i, storage);
        if (name.size > 0) {
            text_from_ascii(slot->name, sizeof slot->name, name);
            take_role_from_name(slot);
        }
    }
    springcard_learn_class(device);
}

static bool identify_iso14443_4(struct device *device, unsigned slot, uint8_t standard,
                                struct buffer *atr)
{
    struct buffer storage = LOCAL_BUFFER(64);
    if ((standard != PIX_ISO14443A_3 && standard != PIX_ISO14443B_3) ||
        !device_get_data(device, slot, COMPLETE_IDENTIFIER, &storage))
        return false;
    struct bytes identifier = buffer_bytes(&storage);

    if (standard == PIX_ISO14443A_3) {
        bool has_part_4 = identifier.size > 2 && identifier.data[2] & 0x20; // in the SAK
        struct buffer historical = LOCAL_BUFFER(255);
        if (!has_part_4 || !device_get_data(device, slot, HISTORICAL_BYTES, &historical))
            return false;
        pseudo_atr_put(atr, buffer_bytes(&historical));
        return true;
    }

    // The coupler leaves out the ATQB's first byte.
    struct buffer atqb = LOCAL_BUFFER(ATQB_SIZE + 1);
    put_u8(&atqb, 0x50);
    put_bytes(&atqb, identifier);
    struct type_b_card card;
    if (!atqb_parse(buffer_bytes(&atqb), &card, &(struct bytes){0}) ||
        !(card.protocol_info[1] & 0x01))
        return false;
    pseudo_atr_put_type_b(atr, &card);
    return true;
}

bool springcard_identify_card(struct device *device, unsigned slot, struct buffer *atr)
{
    struct buffer type = LOCAL_BUFFER(3);
    device_get_data(device, slot, CARD_TYPE, &type);
    struct cursor cursor = cursor_on(buffer_bytes(&type));
    struct pix pix = {.standard = take_u8(&cursor)};
    pix.name = take_be16(&cursor);
    if (!cursor_finished(&cursor))
        return false;
    if (!identify_iso14443_4(device, slot, pix.standard, atr))
        pseudo_atr_put_storage(atr, pix_registered(pix, PIX_DIALECT_SPRINGCARD));
    return true;
}
