// Identive's Multi-ISO firmware, from the manual of the RS232 model. The USB model is taken to have
// the same pseudo-APDUs.
#pragma once

#include "sim/cards/classic.h"
#include "sim/cards/ultralight_c.h"
#include "sim/firmwares/firmware.h"
#include "sim/firmwares/multi_iso/easy_desfire.h"

extern const struct firmware multi_iso_firmware;

enum {
    RF_RECORD_SIZE = 128,
    FIRMWARE_RECORD_SIZE = 32,
    MULTI_ISO_CLASSIC_KEYS = 80,
};

struct multi_iso_state {
    // Stored.
    uint8_t pin[8];
    struct {
        uint8_t type;
        uint8_t value[CLASSIC_KEY_SIZE];
    } classic_keys[MULTI_ISO_CLASSIC_KEYS];
    uint8_t ultralight_c_key[ULTRALIGHT_C_KEY_SIZE];
    struct easy_desfire_key desfire_keys[EASY_DESFIRE_KEYS];
    uint8_t static_rf[RF_RECORD_SIZE];
    uint8_t firmware_record[FIRMWARE_RECORD_SIZE];

    // Until power is lost.
    uint8_t dynamic_rf[RF_RECORD_SIZE];
    bool ignores_memory_cards;
    bool pin_given;
    uint8_t line_control;
    unsigned baud;
    struct easy_desfire easy_desfire;
};

unsigned multi_iso_baud(const struct sim_reader *reader);

// opcodes.c: both return the status byte.
uint8_t multi_iso_run_opcode(struct sim_slot *slot, uint8_t opcode, struct bytes data,
                             struct buffer *out);
// `data` is a key's kind, and then what that kind needs.
uint8_t multi_iso_store_key(struct sim_reader *reader, struct bytes data);

// pseudo_apdus.c: returns the status word.
uint16_t multi_iso_interpret(struct sim_slot *slot, struct bytes bytes, struct buffer *out);
