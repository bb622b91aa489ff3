#include "readers/identive/identive.h"

#include "protocol/epcsc.h"
#include "readers/part3/part3.h"

static const struct model models[] = {
    {"multi-iso", "Identive Multi-ISO RS232", &identive_vendor, .serial = &epcsc_protocol,
     .slot_count = 1, .basis = "the Multi-ISO RS232 manual"},
    // The title is libccid's, so that the reader's name does not change with the driver.
    {"multi-iso-usb", "Identive Technologies Multi-ISO HF Reader - USB", &identive_vendor,
     .usb_product = 0x000C, .slot_count = 1,
     .basis = "its USB descriptor, and the manual of the RS232 model"},
    {0},
};

static void after_escape(struct coupler *coupler, unsigned slot, struct bytes command,
                         struct bytes answer)
{
    (void)slot;
    bool was_refused = answer.size > 0 && answer.data[0] != EPCSC_SUCCESS;
    if (bytes_start_with(command, BYTES(EPCSC_LOAD_KEYS, IDENTIVE_CLASSIC_KEY)) &&
        command.size > 2 && !was_refused)
        part3_forget_key(coupler, command.data[2]);
}

const struct vendor identive_vendor = {
    .usb_vendor = 0x1FFA,
    .models = models,
    .judge_escape = identive_judge_escape,
    .judge_apdu = identive_judge_apdu,
    .after_escape = after_escape,
    .interpreter_of = identive_interpreter_of,
};
