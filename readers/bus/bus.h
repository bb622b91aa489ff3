// A kind of place where a reader can be. A new kind is a file in this folder, and a row in
// device_name.c.
#pragma once

#include "readers/description.h"

enum {
    MAX_DEVICE_NAME = 320
};

struct coupler_address {
    const struct bus *bus;
    const struct model *model; // as named, or as last found; NULL until there is either
    // On a serial port: the model in the device name, if any. Another may be found there.
    const struct model *named_model;
    char port[256]; // as the user named it; empty if pcscd found the reader
    struct usb_address usb;
    // The name stands for a whole USB device, and not for one of its interfaces.
    bool has_every_interface;
    unsigned baud; // the one to try first, or 0
};

struct bus {
    // pcscd hears of such readers from the system, drops them when they are unplugged, and offers
    // them to libccid if this driver fails. It opens any other reader once, from reader.conf.
    bool is_hot_plugged;
    // A lost link that had been working is opened again after this long, and then ever less often.
    unsigned first_retry_ms;
    unsigned longest_retry_ms;
    // How much longer than a first answer it can take to find a reader at its likely settings.
    unsigned search_ms;
    // The cause of a reader's being down, while it has not answered at all.
    const char *silence_remedy;
    // The device name tells no model. So a reader that is away at the start gets as many slots as
    // the `slots` setting counts.
    bool trusts_slots_setting;
    // What to do when a reader has more slots than pcscd was told. NULL if that cannot happen.
    const char *late_slots_remedy;

    bool (*recognises)(const char *device_name);
    // May cut the name up. Logs what is wrong with a name that it refuses.
    bool (*parse)(char *device_name, struct coupler_address *address, struct log *log);
    // Narrows the address to what was found there.
    enum outcome (*open)(struct coupler_address *address, const struct link_owner *owner,
                         struct link **opened);
};

extern const struct bus usb_bus;
extern const struct bus serial_bus;
extern const struct bus network_bus;

// Whether both name one host and port, whatever the letter case and with or without the usual port.
bool network_names_are_equal(const char *left, const char *right);

// Turns the address of a reader's first interface into that of its second. False if the name does
// not stand for a second one.
bool coupler_address_next_interface(struct coupler_address *address,
                                    const struct coupler_description *first);
