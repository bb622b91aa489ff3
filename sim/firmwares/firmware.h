// What a reader does with a command, on any wire.
#pragma once

#include "sim/core/reader.h"

// What a firmware can show on its LEDs by itself.
enum light_signal {
    SIGNAL_CARD,
    SIGNAL_CONTACT_CARD,
    SIGNAL_POLLING,
    SIGNAL_ACCESS,
    SIGNAL_COUNT,
};

#define SIGNAL_BIT(signal) (1U << (signal))

struct firmware {
    size_t state_size;
    // In CCID, whatever the command was.
    bool fails_with_slot_status;
    // Sets what outlasts a loss of power, once. NULL if that is all zeros.
    void (*manufacture)(struct sim_reader *reader);
    // Sets the rest, at each power-up.
    void (*boot)(struct sim_reader *reader);

    // Whether, as things are set, the reader would find the card that is in the slot.
    bool (*sees)(const struct sim_slot *slot);
    // Why `sees` is false, as a clause such as "its field is off". NULL, or a NULL result, blames
    // the reader's settings for polling.
    const char *(*why_unseen)(const struct sim_slot *slot);
    // A card has just been found, or lost.
    void (*card_moved)(struct sim_slot *slot);
    // Of a contactless card.
    void (*put_atr)(struct sim_slot *slot, struct buffer *atr);
    // False if the card stays mute.
    bool (*transmit)(struct sim_slot *slot, struct bytes apdu, struct buffer *response);
    // False if the reader does not support the escape. NULL if the firmware has no escapes.
    bool (*escape)(struct sim_slot *slot, struct bytes escape, struct buffer *answer);

    // A SIGNAL_BIT for each that is switched on. NULL if none is known.
    unsigned (*light_signals)(const struct sim_reader *reader);

    // These may be NULL: a slot with no powered card is then mute.
    bool (*power_empty_slot)(struct sim_slot *slot, struct buffer *atr);
    bool (*transmit_without_card)(struct sim_slot *slot, struct bytes apdu,
                                  struct buffer *response);
    void (*powered_off)(struct sim_slot *slot);
};

// What all firmwares share.

// The ATR of PC/SC Part 3. `pix` counts for storage cards only.
void put_part3_atr(const struct card *card, struct pix pix, struct buffer *atr);
struct bytes card_historical_bytes(const struct card *card);
void put_atqb(const struct card *card, struct buffer *out);
// Part 3's rules for Le. Returns the status word.
uint16_t put_as_asked(const struct apdu *apdu, struct bytes data, struct buffer *out);
// The CRC travels low byte first.
uint16_t frame_crc(const struct card *card, struct bytes frame);
