// The card in one slot: its coming and going, its power, and its commands.
#pragma once

#include "ifdhandler/reader.h"

// What pcscd tells of the connection that an APDU came on.
enum apdu_protocol {
    SENT_AS_T0_OR_DIRECT, // a direct connection need not choose a protocol
    SENT_AS_T1,
    SENT_RAW,
};

// These take the turn themselves.
enum outcome slot_power_up(struct slot *slot, bool reset, struct buffer *atr);
enum outcome slot_power_down(struct slot *slot);
// `protocol` is SCARD_PROTOCOL_T0 or T1; `fi_di` is 0 to go by the ATR.
enum outcome slot_set_protocol(struct slot *slot, unsigned long protocol, uint8_t fi_di);
enum outcome slot_transmit(struct slot *slot, enum apdu_protocol protocol, struct bytes apdu,
                           struct buffer *response);
enum outcome slot_escape(struct slot *slot, struct bytes escape, struct buffer *answer);

// These need no turn.
struct session slot_session(struct slot *slot);
struct slot_description slot_description(struct slot *slot);
// It is on USB, and its link is lost.
bool slot_may_be_unplugged(struct slot *slot);
void slot_forget_card(struct slot *slot);
// The link's card_event callback, whose context is the reader.
void slot_take_card_event(void *context, unsigned number, enum card_event event);

// These need the turn.
// On success the card counts as in, even if it did not before.
enum outcome slot_activate(struct slot *slot, unsigned attempts);
// Asks about every slot, and probes each empty SAM socket.
void slots_look_again(struct reader *reader);
