// The ACR122U's RF chip, as libnfc 1.8.0 drives it (chips/pn53x.c).
#pragma once

#include "sim/firmwares/firmware.h"

enum pn532_status {
    PN532_OK = 0x00,
    PN532_TIMEOUT = 0x01,
    PN532_MIFARE_ERROR = 0x14,
    PN532_NO_SUCH_TARGET = 0x27,
};

enum {
    PN532_ONLY_TARGET = 0x01,
    PN532_AUTOMATIC_RATS = 0x10, // in SetParameters

    // The registers of the contactless interface, whose addresses start with 63.
    PN532_REGISTER_PAGE = 0x63,
    PN532_REGISTER_COUNT = 0x40,
    PN532_TX_MODE = 0x02,
    PN532_RX_MODE = 0x03,
    // In both of those.
    PN532_HANDLES_CRC = 0x80,
    PN532_FRAMING_BITS = 0x03,
};

struct pn532 {
    uint8_t registers[PN532_REGISTER_COUNT];
    bool leaves_rats_to_host;
    // A Classic's value operation, which waits for its transfer. The code is 0 if there is none.
    struct pn532_value_operation {
        uint8_t code;
        uint8_t block;
        uint32_t amount;
    } value_operation;
};

// pn532_targets.c
// The value of PN532_FRAMING_BITS that reaches this card.
uint8_t pn532_framing_of(const struct card *card);
// Sets the chip up for a card that the firmware or the host has just activated.
void pn532_adopt(struct pn532 *chip, const struct card *card);
// Ends what the card was doing, but leaves the card its power.
void pn532_deselect(struct pn532 *chip, struct sim_slot *slot);
// Both put the number of targets, and then the target if there is one.
void pn532_list_targets(struct pn532 *chip, struct sim_slot *slot, struct bytes parameters,
                        struct buffer *out);
void pn532_poll(struct pn532 *chip, struct sim_slot *slot, struct bytes parameters,
                struct buffer *out);

// pn532_exchange.c
// The chip speaks the card's protocol.
enum pn532_status pn532_exchange_data(struct pn532 *chip, struct sim_slot *slot, struct bytes data,
                                      struct buffer *answer);
// The host speaks the card's protocol.
enum pn532_status pn532_pass_frame(struct pn532 *chip, struct sim_slot *slot, struct bytes frame,
                                   struct buffer *answer);
