#include "tools/couplerctl/controls.h"

#include "protocol/apdu.h"
#include "readers/acs/acs.h"
#include "readers/identive/identive.h"
#include "readers/springcard/springcard.h"

const struct controls *controls_for(const struct model *model)
{
    static const struct controls none;
    const struct vendor *vendor = model != NULL ? model->vendor : NULL;
    if (vendor == &springcard_vendor)
        return springcard_controls(model);
    if (vendor == &acs_vendor)
        return acs_controls(model);
    return vendor == &identive_vendor ? identive_controls(model) : &none;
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
