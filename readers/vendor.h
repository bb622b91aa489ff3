// What all families of one vendor share. Operations may be NULL but for the two that judge.
#pragma once

#include "protocol/pix.h"
#include "readers/description.h"
#include "readers/device.h"

enum {
    NO_KEY = -1
};

struct vendor {
    uint16_t usb_vendor;
    enum pix_dialect dialect;
    // What control code 2079 puts before its input; empty if the vendor has no such code.
    struct bytes escape_prefix;
    // Of `vendor_state` in each device, which starts as zeros.
    size_t state_size;
    // GetSlotStatus says whether a SAM socket is filled. libccid relies on that for SpringCard's
    // couplers, and acsccid does not for ACS's readers.
    bool status_tells_of_sams;

    // Both unwrap the command, and look it up in the family's rules. They do no I/O.
    struct verdict (*judge_escape)(const struct device *device, struct bytes escape);
    struct verdict (*judge_apdu)(const struct device *device, struct bytes apdu);
    // Follows each escape or APDU that had a rule and was sent, whatever came of it.
    void (*after_escape)(struct device *device, unsigned slot, struct bytes command,
                         struct bytes answer);
    // The number of the MIFARE Classic key that an escape may have replaced, or NO_KEY.
    int (*key_replaced_by)(struct bytes escape, struct bytes answer);

    // Both put a Part 3 ATR and return true, or put nothing.
    // For a well-formed pseudo-ATR whose historical bytes may not be the standard's.
    bool (*repair_atr)(struct device *device, unsigned slot, struct bytes historical,
                       struct buffer *atr);
    // For a card that came with no usable ATR.
    bool (*identify_card)(struct device *device, unsigned slot, struct buffer *atr);
};
