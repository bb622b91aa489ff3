// ACS's firmware, from the ACR128U manual.
#pragma once

#include "sim/cards/classic.h"
#include "sim/firmwares/firmware.h"

extern const struct firmware acr128u_firmware;

// Each is also the code of the escape that reads and writes it.
enum acs_setting {
    ACS_FRAME_PARAMETERS = 0x1F,
    ACS_TRANSCEIVER = 0x20,
    ACS_BEHAVIOUR = 0x21,
    ACS_POLLING = 0x23,
    ACS_HIGHEST_SPEED = 0x24,
    ACS_ANTENNA = 0x25,
    ACS_LEDS = 0x29,
    ACS_PICC_SETTING = 0x2A,
    ACS_EXCLUSIVE_MODE = 0x2B,
    ACS_ERROR_HANDLING = 0x2C,
    ACS_GUARD_TIMES = 0x2E,
    ACS_MIFARE_PLUS = 0x2F,
};

enum {
    ACS_SESSION_KEY = 0x20 // the one volatile key; those below it are stored
};

struct acs_state {
    uint8_t keys[ACS_SESSION_KEY + 1][CLASSIC_KEY_SIZE];
    uint8_t settings[0x30][12];
    uint8_t card_types; // that it polls for: 1 A, 2 B
    uint8_t chip_registers[64];
    bool polls_once;
};

// Whether a powered contact card keeps the contactless slot shut.
bool acs_is_exclusive_now(const struct sim_reader *reader);

// escapes.c
void acs_set_defaults(struct sim_reader *reader, bool stored);
bool acs_escape(struct sim_slot *slot, struct bytes escape, struct buffer *answer);

// pseudo_apdus.c: returns the status word.
uint16_t acs_interpret(struct sim_slot *slot, struct bytes bytes, struct buffer *out);
