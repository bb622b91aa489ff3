// The readers that can be simulated. Their facts come from the manuals and from published USB
// descriptors, never from the driver's table.
#pragma once

#include "sim/cards/card.h"

enum {
    SIM_MAX_SLOTS = 6,
    SIM_MAX_INTERFACES = 2,
};

enum socket {
    SOCKET_CONTACTLESS = 1,
    SOCKET_CONTACT,
    // Two kinds with no switch. The first claims a card even when empty; the second knows what
    // its last power-up found.
    SOCKET_SAM_ALWAYS_PRESENT,
    SOCKET_SAM,
};

struct slot_model {
    enum socket socket;
    const char *name;
    uint32_t features;     // if not the interface's
    uint32_t max_bit_rate; // if not the interface's
};

// One CCID interface, with the next `slot_count` slots of the reader.
struct interface_model {
    unsigned slot_count;
    uint32_t features;
    uint32_t max_message_size;
    unsigned busy_slots;
    uint32_t clock_khz;
    uint32_t max_clock_khz; // if not `clock_khz`
    uint32_t bit_rate;      // the default, if not that of `clock_khz` with Fi = 372
    uint32_t max_bit_rate;
    uint8_t interrupt_interval_ms; // bInterval, where a source gives the value
    const char *name;
    bool undescribed; // interface class 0, and no CCID descriptor
    bool has_no_interrupt;
    bool offers_only_t1;
    bool never_extends_time;
    bool miscounts_long_messages; // after more than one USB packet, bSeq is too low by 1
};

struct sim_model {
    const char *name;
    const char *vendor;
    const char *product;
    const struct wire *wire;
    const struct firmware *firmware;
    const void *variant; // for the firmware

    uint16_t usb_vendor;
    uint16_t usb_product;
    uint16_t version;
    unsigned baud; // of a serial model
    unsigned technologies;
    bool has_kernel_driver;
    bool lacks_usb_serial_number;
    struct interface_model interfaces[SIM_MAX_INTERFACES];
    struct slot_model slots[SIM_MAX_SLOTS];
};

// NULL past the last model.
const struct sim_model *sim_model_at(size_t index);
// In either case; NULL if there is none.
const struct sim_model *sim_model_named(const char *name);
unsigned sim_model_slot_count(const struct sim_model *model);
bool sim_model_can_read(const struct sim_model *model, const struct card *card);
// "contactless", "contact", "sam", "sam2" and so on. The caller frees the text.
char *sim_model_slot_label(const struct sim_model *model, unsigned slot);
// Every label, with commas. The caller frees the text.
char *sim_model_slot_labels(const struct sim_model *model);
