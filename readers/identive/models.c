#include "readers/identive/identive.h"

const struct model identive_models[] = {
    {
        .name = "multi-iso",
        .title = "Identive Multi-ISO RS232",
        .vendor = &identive_vendor,
        .family = &multi_iso_family,
        .serial = &epcsc_protocol,
        .slot_count = 1,
        .roles = {ROLE_CONTACTLESS},
        .basis = "the Multi-ISO RS232 manual",
    },
    // The title is libccid's, so that the reader's name does not change with the driver.
    {
        .name = "multi-iso-usb",
        .title = "Identive Technologies Multi-ISO HF Reader - USB",
        .vendor = &identive_vendor,
        .family = &multi_iso_usb_family,
        .usb_product = 0x000C,
        .slot_count = 1,
        .roles = {ROLE_CONTACTLESS},
        .basis = "its USB descriptor, and the manual of the RS232 model",
    },
    {0},
};
