// A connected reader of a known model: its link, with the vendor's habits taken care of.
#pragma once

#include "readers/bus/bus.h"
#include "readers/guard.h"
#include "readers/part3/state.h"

struct coupler {
    struct link *link;
    struct log *log;
    struct options options;
    struct coupler_description description;
    struct device device;
    struct part3 part3;
};

// Learns which reader this is, which its options depend on. The address is narrowed to what was
// found there.
enum outcome coupler_open(struct coupler *coupler, struct coupler_address *address,
                          const struct link_owner *owner);
// Whether the number of slots is only the model's usual one, until the coupler is started.
bool coupler_needs_slot_count(const struct coupler *coupler);
// False unless this is surely the same device.
bool coupler_is_device(const struct coupler *coupler, const struct coupler_description *earlier);
// Completes the description, and applies the options. The keys stay the caller's, to be wiped.
enum outcome coupler_start(struct coupler *coupler, const struct options *options,
                           struct key_ring *keys);
// False if the reader has left a question unanswered, so that the driver assumes the worst.
bool coupler_is_described(const struct coupler *coupler);
// Asks all questions again. No contactless card may be in use.
void coupler_describe(struct coupler *coupler);
void coupler_close(struct coupler *coupler);
bool coupler_is_open(const struct coupler *coupler);
// Only closing and opening again helps.
bool coupler_is_lost(const struct coupler *coupler);

// Takes in what the reader has sent, and polls it if that is due. Returns when to call again,
// unless one of the watched descriptors is ready before.
struct deadline coupler_take_events(struct coupler *coupler);
nfds_t coupler_list_watched(const struct coupler *coupler, struct pollfd watched[LINK_MAX_WATCHED]);
bool coupler_keeps_notifications(const struct coupler *coupler);
// The host's process has been stopped for a while.
void coupler_resume(struct coupler *coupler);
// The answers come as card events.
void coupler_ask_for_card(struct coupler *coupler, unsigned slot);
void coupler_ask_for_cards(struct coupler *coupler);
bool coupler_status_is_slow(const struct coupler *coupler);
bool coupler_status_tells_of_sams(const struct coupler *coupler);

// The slots that the named model usually has, for as long as the reader has not said better.
void coupler_describe_address(struct coupler_description *description,
                              const struct coupler_address *address);

enum outcome coupler_power_up(struct coupler *coupler, unsigned slot, struct buffer *atr);
enum outcome coupler_power_down(struct coupler *coupler, unsigned slot);
// `protocol` is 0 or 1.
enum outcome coupler_set_protocol(struct coupler *coupler, unsigned slot, const struct atr *atr,
                                  unsigned protocol);
// After a card has left: ends what the driver had begun with it.
void coupler_release_card(struct coupler *coupler, unsigned slot);
// Whether no other slot may be at work while this APDU is.
bool coupler_apdu_steers(const struct coupler *coupler, unsigned slot, struct bytes apdu);
enum outcome coupler_transmit(struct coupler *coupler, unsigned slot, struct bytes apdu,
                              struct buffer *response);
// While no card is powered: the APDU goes to the reader as it is, if the guard allows it.
enum outcome coupler_transmit_without_card(struct coupler *coupler, unsigned slot,
                                           struct bytes apdu, struct buffer *response);
// `*rule` tells what the escape may have done to the cards.
enum outcome coupler_escape(struct coupler *coupler, unsigned slot, struct bytes escape,
                            struct buffer *answer, const struct escape_rule **rule);
