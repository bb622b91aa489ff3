// The card in one slot: its power and its commands.
#pragma once

#include "ifdhandler/reader_state.h"

enum {
    // A card that is still entering the field often misses its first power-up.
    POWER_UP_ATTEMPTS = 3
};

// What pcscd tells of the connection that an APDU came on.
enum apdu_protocol {
    SENT_AS_T0_OR_DIRECT, // a direct connection need not choose a protocol
    SENT_AS_T1,
    SENT_RAW,
};

// These take the I/O lock themselves.
enum outcome slot_power_up(struct slot *slot, bool reset, struct buffer *atr);
enum outcome slot_power_down(struct slot *slot);
// `protocol` is SCARD_PROTOCOL_T0 or T1; `fi_di` is 0 to go by the ATR.
enum outcome slot_set_protocol(struct slot *slot, unsigned long protocol, uint8_t fi_di);
enum outcome slot_transmit(struct slot *slot, enum apdu_protocol protocol, struct bytes apdu,
                           struct buffer *response);

// These need the I/O lock. After an activation the card counts as in, even if it did not before.
enum outcome slot_activate(struct slot *slot, unsigned attempts);
enum outcome slot_deactivate(struct slot *slot);

void slot_note_last_disconnection(struct slot *slot);
