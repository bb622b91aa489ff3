#include "readers/identive/identive.h"

static const struct model models[] = {
    {"multi-iso", "Identive Multi-ISO RS232", &identive_vendor, .serial = &epcsc_protocol,
     .slot_count = 1, .basis = "the Multi-ISO RS232 manual"},
    // The title is libccid's, so that the reader's name does not change with the driver.
    {"multi-iso-usb", "Identive Technologies Multi-ISO HF Reader - USB", &identive_vendor,
     .usb_product = 0x000C, .slot_count = 1,
     .basis = "its USB descriptor, and the manual of the RS232 model"},
};

const struct vendor identive_vendor = {
    .usb_vendor = 0x1FFA,
    .models = models,
    .model_count = COUNT_OF(models),
    .judge_escape = identive_judge_escape,
    .judge_apdu = identive_judge_apdu,
};
