// The table of models, from which Info.plist.in, the udev rules and docs/readers.md are made.
#pragma once

#include "readers/options.h"
#include "transport/serial_link.h"
#include "transport/usb_ccid.h"

struct model {
    const char *name;  // in device names and settings; a model with two IDs has two rows
    const char *title; // pcscd names the reader after it
    const struct vendor *vendor;
    const struct family *family;
    // The name under libccid, where that is not the title.
    const char *libccid_title;

    // One of these three.
    uint16_t usb_product;
    const struct serial_protocol *serial;
    // Whether a coupler on the network is this model, by what it says of itself.
    bool (*is_on_network)(const struct link_identity *identity);
    // The same for a reader on a serial port. NULL if its protocol has no other model.
    bool (*is_on_serial)(const struct link_identity *identity);

    // As the model usually comes. A reader that can name its slots is asked instead.
    unsigned slot_count;
    enum slot_role roles[LINK_MAX_SLOTS];
    bool has_interface_per_slot;
    struct usb_traits usb;

    // What the support rests on.
    const char *basis;
};

// NULL past the last one.
const struct model *model_at(size_t index);
// Each gives NULL if there is none. Names match in either case.
const struct model *model_named(const char *name);
const struct model *model_with_usb_id(uint16_t vendor, uint16_t product);
const struct model *model_on_serial(const struct serial_protocol *protocol,
                                    const struct link_identity *identity);
// For a reader that does not say which it is.
const struct model *model_usual_on_serial(const struct serial_protocol *protocol);
const struct model *model_on_network(const struct link_identity *identity);

const char *role_name(enum slot_role role);
