// SpringCard's firmware, from the CSB6 and K663 manuals and the SpringCore's web pages.
#pragma once

#include "sim/cards/classic.h"
#include "sim/firmwares/firmware.h"

extern const struct firmware springcard_firmware;

// Whose description of the commands a family follows.
enum springcard_dialect {
    DIALECT_CSB6 = 1,
    DIALECT_K663,
    DIALECT_SPRINGCORE,
};

// What bit 7 of register CC does when set.
enum leds_bit {
    LEDS_BIT_UNKNOWN = 1,
    LEDS_BIT_HIDES_STATE,
    LEDS_BIT_SHOWS_STATE,
};

// A firmware family.
struct springcard_variant {
    enum springcard_dialect dialect;
    struct bytes instructions;
    const struct bytes *defaults; // by register
    // The bit of register B0 that enables each technology; 0 for a technology always polled for.
    uint16_t protocol_bits[TECH_FELICA + 1];
    enum leds_bit leds_bit;
    const char *chip;
    bool stores_keys;
    bool follows_csb6_history; // an older firmware lacks what later versions added
    bool has_temporary_registers;
    bool has_start_up_register;
};

// variants.c
extern const struct springcard_variant csb6_variant, h512_variant, k663_variant, h663_variant,
    springcore_variant;

enum springcard_ins {
    INS_READER_CONTROL = 0xF0,
    INS_CLASSIC_READ = 0xF3,
    INS_CLASSIC_WRITE = 0xF4,
    INS_CLASSIC_VALUE = 0xF5,
    INS_MEMORY_CONTROL = 0xF6,
    INS_SLOT_CONTROL = 0xFB,
    INS_CONFIGURE_CALYPSO = 0xFC,
    INS_TEST = 0xFD,
    INS_ENCAPSULATE = 0xFE,
};

enum springcard_register {
    REGISTER_PROTOCOLS = 0xB0,
    REGISTER_START_UP = 0xB1,
    REGISTER_CLASS = 0xB2,
    REGISTER_SLOT_OPTIONS = 0xB3,
    REGISTER_POLLING = 0xB4,
    REGISTER_SPEEDS = 0xC4,
    REGISTER_SIGNALS = 0xCC,
    REGISTER_FELICA_SERVICES = 0xCF,
    // A SpringCore's addresses have two bytes, of which the first is 02.
    SPRINGCORE_CLASS = 0xBF,
    SPRINGCORE_SIGNALS = 0xD0,
    SPRINGCORE_VOLUME = 0xD8,
};

enum {
    SW_CARD_MUTE = 0x6F01,
    // The first byte of an escape.
    CLASS_CONTROL = 0x58,
    REGISTER_COUNT = 256,
    SPRINGCARD_KEY_SLOTS = 32,
};

// Register B3.
enum slot_option {
    NO_LAYER_4_ON_A = 0x01,
    NO_LAYER_4_ON_B = 0x02,
    ONLY_REGISTERED_NAMES = 0x40,
    REAL_INNOVATRON_ATR = 0x80,
};

enum key_location {
    KEY_VOLATILE = 0x00,
    KEY_STORED = 0x20,
};

// The first byte of an escape's answer.
enum control_status {
    CONTROL_SUCCESS = 0x00,
    CONTROL_NOT_DEFINED = 0x16,
    CONTROL_WRONG_PARAMETER = 0x3C,
    CONTROL_UNKNOWN_FUNCTION = 0x64,
    CONTROL_WRONG_LENGTH = 0x7D,
};

struct register_value {
    uint8_t size; // 0 for an undefined register
    uint8_t data[48];
};

struct springcard_key {
    bool loaded;
    uint8_t value[CLASSIC_KEY_SIZE];
};

// What a loss of power takes.
struct springcard_ram {
    struct register_value registers[REGISTER_COUNT];
    struct springcard_key keys[SPRINGCARD_KEY_SLOTS];
    bool stopped[SIM_MAX_SLOTS];
    bool buzzer_is_manual;
    bool signals_are_manual; // lights and sound
    bool tracking_suspended;
    bool skip_next_activation;
    bool skip_every_activation;
    bool found_at_layer_4; // which decides the card's ATR
    bool is_at_layer_4;
    struct sim_slot *digest_sam;
};

struct springcard_state {
    struct register_value stored_registers[REGISTER_COUNT];
    struct springcard_key stored_keys[SPRINGCARD_KEY_SLOTS];
    struct springcard_ram ram;
};

static inline const struct springcard_variant *springcard_variant(const struct sim_reader *reader)
{
    return reader->model->variant;
}

static inline bool springcard_speaks(const struct sim_reader *reader,
                                     enum springcard_dialect dialect)
{
    return springcard_variant(reader)->dialect == dialect;
}

static inline struct springcard_ram *springcard_ram(const struct sim_reader *reader)
{
    return &((struct springcard_state *)reader->firmware_state)->ram;
}

// atr.c
struct pix springcard_pix(const struct sim_slot *slot);
void springcard_put_atr(const struct sim_slot *slot, struct buffer *atr);

// exchange.c: false if the slot's card stays mute.
bool springcard_exchange(struct sim_slot *slot, struct bytes apdu, struct buffer *response);

// registers.c
// `size` bytes from `offset` as a number, from the register's value in force or else its default.
unsigned springcard_setting(const struct sim_reader *reader, enum springcard_register address,
                            size_t offset, size_t size);
unsigned springcard_slot_options(const struct sim_reader *reader);
void springcard_change_setting(struct sim_reader *reader, enum springcard_register address,
                               size_t offset, struct bytes value);
// False, with no change, if the data is too long.
bool springcard_fill_register(struct register_value *value, struct bytes data);
void springcard_apply_stored_registers(struct sim_reader *reader);

// control.c: `sequence` is what follows the class. Returns the reader's status code.
uint8_t springcard_control(struct sim_slot *slot, uint8_t class, struct bytes sequence,
                           struct buffer *out);
// The functions of class 58 that every family has.
uint8_t springcard_shared_control(struct sim_slot *slot, uint8_t function, struct bytes argument,
                                  struct buffer *out);
bool springcard_put_product_information(const struct sim_reader *reader, uint8_t which,
                                        struct buffer *out);

// springcore_control.c: the same for a SpringCore.
uint8_t springcore_control(struct sim_slot *slot, uint8_t class, struct bytes sequence,
                           struct buffer *out);

// interpreter.c
void springcard_interpret(struct sim_slot *slot, struct bytes apdu, struct buffer *response);

// The interpreter's instructions. Each returns its status word.
typedef uint16_t springcard_instruction(struct sim_slot *slot, const struct apdu *apdu,
                                        struct buffer *out);
// get_data.c
springcard_instruction springcard_get_data;
// storage.c
springcard_instruction springcard_read_binary, springcard_update_binary, springcore_update_binary,
    springcard_memory_control;
uint16_t springcard_status_of(enum card_result result);
// `key` may be NULL, for a number that names none.
uint16_t springcard_use_key(struct card *card, unsigned block, uint8_t type,
                            const struct springcard_key *key);
// mifare.c
springcard_instruction springcard_load_key, springcard_authenticate, springcard_classic_read,
    springcard_classic_write, springcard_classic_value;
// springcore_keys.c
springcard_instruction springcore_load_key, springcore_authenticate;
// NULL if the slot cannot hold a Classic key.
struct springcard_key *springcore_key_at(struct sim_reader *reader, uint8_t location,
                                         unsigned slot);
// springcore_control.c
springcard_instruction springcore_reader_control;
// slot_control.c
springcard_instruction springcard_slot_control, springcard_configure_calypso;
void springcard_set_slot_stopped(struct sim_slot *slot, bool stopped);
// encapsulate.c
springcard_instruction springcard_encapsulate;
