#include "tools/couplerctl/controls.h"

#include "protocol/apdu.h"
#include "readers/acs/acs.h"
#include "readers/identive/identive.h"
#include "readers/springcard/springcard.h"

const struct controls *controls_for(const struct model *model)
{
    static const struct controls none;
    static const struct {
        const struct family *family;
        const struct controls *controls;
    } families[] = {
        {&acr122_family, &acr122_controls},
        {&acr128_family, &acr128_controls},
        {&acr1251_family, &acr1251_controls},
        {&acr1252_family, &acr1252_controls},
        {&acr1281_family, &acr1281_controls},
        {&acr1552_family, &acr1552_controls},
        {&csb6_family, &csb6_controls},
        {&h512_family, &h663_controls},
        {&h663_family, &h663_controls},
        {&k663_family, &k663_controls},
        {&springcore_family, &springcore_controls},
        {&multi_iso_family, &multi_iso_controls},
        {&multi_iso_usb_family, &multi_iso_usb_controls},
    };
    for (size_t i = 0; model != NULL && i < COUNT_OF(families); i++)
        if (families[i].family == model->family)
            return families[i].controls;
    return &none;
}

unsigned stored_key_count(const struct connection *connection, enum key_type type)
{
    if (connection->controls->store_key == NULL)
        return 0;
    return type <= KEY_CLASSIC_B ? family_of(connection)->keys.stored_count
                                 : connection->controls->other_key_counts[type];
}

struct volatile_key volatile_key_of(const struct connection *connection, enum key_type type)
{
    const struct model *model = connection->slot->model;
    for (size_t i = 0; model != NULL && i < model->family->keys.volatile_slot_count; i++) {
        struct key_slot slot = model->family->keys.volatile_slots[i];
        // Slots of one type are numbered from 0 in GENERAL AUTHENTICATE.
        if (slot.type == 0 || slot.type == (type == KEY_CLASSIC_A ? KEY_A : KEY_B))
            return (struct volatile_key){slot.number, slot.type == 0 ? slot.number : 0};
    }
    return (struct volatile_key){0};
}

bool load_keys(struct connection *connection, bool (*send)(struct connection *, struct bytes),
               bool is_volatile, unsigned number, struct bytes key)
{
    struct buffer apdu = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_bytes(&apdu, BYTES(APDU_CLASS_READER, INS_LOAD_KEYS, is_volatile ? 0x00 : 0x20,
                           (uint8_t)number, (uint8_t)key.size));
    put_bytes(&apdu, key);
    bool loaded = send(connection, buffer_bytes(&apdu));
    buffer_clear(&apdu);
    return loaded;
}
