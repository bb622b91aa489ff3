// A connected reader of a known model: its link, with the vendor's habits taken care of.
#pragma once

#include "readers/description.h"
#include "readers/guard.h"
#include "readers/part3/state.h"
#include "transport/usb_ccid.h"

struct coupler_address {
    const struct model *model; // NULL: probe the serial port for any
    struct usb_address usb;
    char port[256]; // empty for USB
    unsigned baud;  // the one to try first, or 0
};

struct coupler {
    struct link *link;
    struct log *log;
    struct options options;
    struct coupler_description description;
    struct device device;
    struct part3 part3;
};

// Learns which reader this is, which its options depend on. A serial address is narrowed to what
// was found there.
enum outcome coupler_open(struct coupler *coupler, struct coupler_address *address,
                          const struct link_host *host);
// Completes the description, and applies the options. The keys stay the caller's, to be wiped.
enum outcome coupler_start(struct coupler *coupler, const struct options *options,
                           struct key_ring *keys);
void coupler_close(struct coupler *coupler);

// The slots that a model usually has, for as long as the reader has not said better.
void coupler_describe_model(struct coupler_description *description, const struct model *model);

enum outcome coupler_power_up(struct coupler *coupler, unsigned slot, struct buffer *atr);
enum outcome coupler_power_down(struct coupler *coupler, unsigned slot);
// After a card has left: ends what the driver had begun with it.
void coupler_release_card(struct coupler *coupler, unsigned slot);
enum outcome coupler_transmit(struct coupler *coupler, unsigned slot, struct bytes apdu,
                              struct buffer *response);
// While no card is powered: the APDU goes to the reader as it is, if the guard allows it.
enum outcome coupler_transmit_without_card(struct coupler *coupler, unsigned slot,
                                           struct bytes apdu, struct buffer *response);
// `*rule` tells what the escape may have done to the cards.
enum outcome coupler_escape(struct coupler *coupler, unsigned slot, struct bytes escape,
                            struct buffer *answer, const struct escape_rule **rule);
