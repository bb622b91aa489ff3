// SpringCard's firmware, from the CSB6 and K663 manuals.
#pragma once

#include "sim/cards/classic.h"
#include "sim/firmwares/firmware.h"

extern const struct firmware springcard_firmware;

// Where the two manuals differ. The later models are taken to follow the K663's.
struct springcard_variant {
    bool is_k663;
    bool is_springcore;
    struct bytes instructions;
    // The bit of register B0 that enables each technology.
    uint8_t protocol_bits[TECH_FELICA + 1];
    const char *chip;
};

extern const struct springcard_variant csb6_variant;
extern const struct springcard_variant k663_variant;
extern const struct springcard_variant springcore_variant;

enum springcard_register {
    REGISTER_PROTOCOLS = 0xB0,
    REGISTER_START_UP = 0xB1,
    REGISTER_CLASS = 0xB2,
    REGISTER_SLOT_OPTIONS = 0xB3,
    REGISTER_POLLING = 0xB4,
    REGISTER_SPEEDS = 0xC4,
    REGISTER_SIGNALS = 0xCC,
    REGISTER_FELICA_SERVICES = 0xCF,
};

enum {
    SW_CARD_MUTE = 0x6F01,
    // The first byte of an escape.
    CLASS_CONTROL = 0x58,
    CLASS_FIRMWARE_UPGRADE = 0x5D,
};

struct register_value {
    uint8_t size; // 0 if it is not defined
    uint8_t data[48];
};

struct springcard_key {
    bool loaded;
    uint8_t value[CLASSIC_KEY_SIZE];
};

// What a loss of power takes.
struct springcard_session {
    struct register_value registers[256];
    struct springcard_key keys[2][4]; // A, then B
    bool stopped[SIM_MAX_SLOTS];
    bool buzzer_is_manual;
    bool tracking_suspended;
    bool skip_next_activation;
    bool skip_every_activation;
    bool found_at_layer_4; // which decides the card's ATR
    bool is_at_layer_4;
    struct sim_slot *digest_sam;
};

struct springcard_state {
    struct register_value stored_registers[256];
    struct springcard_key stored_keys[2][16];
    struct springcard_session session;
};

const struct springcard_variant *springcard_variant(const struct sim_reader *reader);
struct springcard_session *springcard_session(const struct sim_reader *reader);
struct pix springcard_pix(const struct sim_slot *slot);
void springcard_put_atr(const struct sim_slot *slot, struct buffer *atr);
// Sends an APDU to the slot's card; false if it stays mute.
bool springcard_exchange(struct sim_slot *slot, struct bytes apdu, struct buffer *response);

// registers.c
// `size` bytes from `offset` as a number, from the register's value in force or else its default.
unsigned springcard_setting(const struct sim_reader *reader, enum springcard_register address,
                            size_t offset, size_t size);
void springcard_change_setting(struct sim_reader *reader, enum springcard_register address,
                               size_t offset, struct bytes value);

// control.c: `sequence` is what follows the class. Returns the reader's status code.
uint8_t springcard_control(struct sim_slot *slot, uint8_t class, struct bytes sequence,
                           struct buffer *out);
bool springcard_put_product_information(const struct sim_reader *reader, uint8_t which,
                                        struct buffer *out);

// interpreter.c
void springcard_interpret(struct sim_slot *slot, struct bytes apdu, struct buffer *response);

// The interpreter's instructions. Each returns its status word.
typedef uint16_t springcard_instruction(struct sim_slot *slot, const struct apdu *apdu,
                                        struct buffer *out);
// get_data.c
springcard_instruction springcard_get_data;
// storage.c
springcard_instruction springcard_read_binary, springcard_update_binary, springcard_memory_control;
uint16_t springcard_status_of(enum card_result result);
// mifare.c
springcard_instruction springcard_load_key, springcard_authenticate, springcard_classic_read,
    springcard_classic_write, springcard_classic_value;
// slot_control.c
springcard_instruction springcard_slot_control, springcard_configure_calypso;
void springcard_set_slot_stopped(struct sim_slot *slot, bool stopped);
// encapsulate.c
springcard_instruction springcard_encapsulate;
