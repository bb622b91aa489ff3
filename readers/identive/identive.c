#include "readers/identive/identive.h"

enum {
    APDU_HEADER_SIZE = 5,
    CODE_SIZE = 2,
};

// The manual lists every opcode.
static struct verdict judge_escape(const struct device *device, struct bytes escape)
{
    // A PIN or a key can start at the third byte.
    return guard_look_up(device->family->rules, escape, CODE_SIZE, &foreign_escape);
}

// FF 00 addresses the reader itself. The manual has it for loading two kinds of key, and no more.
static struct verdict judge_apdu(const struct device *device, struct bytes apdu)
{
    static const struct escape_rule pin_change = {HARMFUL("changes the reader's PIN")};
    (void)device;
    if (!bytes_start_with(apdu, BYTES(APDU_CLASS_READER, 0x00)))
        return (struct verdict){0};
    struct bytes data = bytes_after(apdu, APDU_HEADER_SIZE);
    bool loads_key =
        bytes_start_with(apdu, BYTES(MULTI_ISO_READER_APDU)) &&
        (bytes_start_with(data, BYTES(MULTI_ISO_LOAD_KEY, MULTI_ISO_PLUS_KEY)) ||
         bytes_start_with(data, BYTES(MULTI_ISO_LOAD_KEY, MULTI_ISO_ULTRALIGHT_C_KEY))) &&
        apdu.data[4] != 0;
    if (loads_key)
        return (struct verdict){0};
    bool changes_pin = bytes_start_with(data, BYTES(MULTI_ISO_LOAD_KEY, MULTI_ISO_PIN));
    return (struct verdict){changes_pin ? &pin_change : &foreign_escape,
                            APDU_HEADER_SIZE + CODE_SIZE};
}

static int key_replaced_by(struct bytes escape, struct bytes answer)
{
    bool was_refused = answer.size > 0 && answer.data[0] != EPCSC_SUCCESS;
    bool loads = bytes_start_with(escape, BYTES(EPCSC_LOAD_KEYS, MULTI_ISO_CLASSIC_KEY));
    return loads && escape.size > 2 && !was_refused ? escape.data[2] : NO_KEY;
}

const struct vendor identive_vendor = {
    .usb_vendor = 0x1FFA,
    .dialect = PIX_REGISTERED_ONLY,
    .judge_escape = judge_escape,
    .judge_apdu = judge_apdu,
    .key_replaced_by = key_replaced_by,
};
