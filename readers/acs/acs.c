#include "readers/acs/acs.h"

#include "support/text.h"

static struct bytes ask(struct device *device, uint8_t code, struct bytes data,
                        struct buffer storage)
{
    struct buffer escape = LOCAL_BUFFER(8);
    acs_put_escape(&escape, code, data);
    struct bytes answer;
    acs_parse_answer(device_ask(device, 0, buffer_bytes(&escape), storage), &answer);
    return answer;
}

void acs_ask_firmware(struct device *device, struct coupler_description *description)
{
    struct bytes version = ask(device, ACS_FIRMWARE_VERSION, NO_BYTES, LOCAL_BUFFER(64));
    if (version.size > 0)
        text_from_ascii(description->firmware, sizeof description->firmware, version);
}

// The reader keeps this setting in its flash memory, so it is written only if it differs.
bool acs_set_beep(struct device *device, bool on)
{
    const struct signals *signals = &device->family->signals;
    struct bytes now = ask(device, ACS_SIGNALS, NO_BYTES, LOCAL_BUFFER(16));
    if (now.size == 0)
        return false;
    uint8_t wanted =
        (uint8_t)(on ? now.data[0] | signals->beep_on_bits : now.data[0] & ~signals->beep_off_bits);
    return wanted == now.data[0] ||
           ask(device, ACS_SIGNALS, BYTES(wanted), LOCAL_BUFFER(16)).size > 0;
}

const struct vendor acs_vendor = {
    .usb_vendor = 0x072F,
    .dialect = PIX_DIALECT_ACS,
    .escape_prefix = BYTES_INIT(ACS_ESCAPE),
    .judge_escape = acs_judge_escape,
    .judge_apdu = acs_judge_apdu,
    .repair_atr = acs_repair_atr,
    .identify_card = acs_identify_card,
};
