// The only way from vendors, ATR repair and Part 3 to the link. It decides what a trace may show.
#pragma once

#include "readers/family.h"
#include "transport/link.h"

struct device {
    struct link *link;
    struct log *log;
    const struct vendor *vendor;
    const struct family *family;
    unsigned features; // of this version of the firmware
    void *vendor_state;
    bool passes_class_ff; // to the card, as the reader listens to another class
    bool missed_answer;   // to one of the driver's own questions, so the rest are not asked
};

bool device_has(const struct device *device, enum feature feature);

enum outcome device_transmit(struct device *device, unsigned slot, struct bytes apdu,
                             struct buffer *response);
// For an APDU that the reader answers by itself, and that so needs no card.
enum outcome device_transmit_as_escape(struct device *device, unsigned slot, struct bytes apdu,
                                       struct buffer *response);
// A card's native frame, of which a trace shows nothing.
enum outcome device_send_frame(struct device *device, unsigned slot, struct bytes frame,
                               struct buffer *answer);
// An escape that holds a key or a PIN, and whose answer holds none.
enum outcome device_send_secret(struct device *device, unsigned slot, struct bytes escape,
                                struct buffer *answer);
enum outcome device_power_down(struct device *device, unsigned slot);

// For the driver's own escapes, which hold no secret. The answer is put in `storage`, and is empty
// if there is none.
struct bytes device_ask(struct device *device, unsigned slot, struct bytes escape,
                        struct buffer storage);
// GET DATA, without its status word.
bool device_get_data(struct device *device, unsigned slot, uint8_t p1, struct buffer *data);
