// All that the driver and couplerctl know of one firmware. Models of one family have the same
// commands.
#pragma once

#include "readers/guard.h"
#include "readers/part3/support.h"

struct coupler_description;
struct device;

// Each bit is a fact with a source. Where a command has neither its HAS nor its LACKS bit, the
// reader gets the command first, and the driver translates only after a refusal.
enum feature {
    // GET DATA
    HAS_LE_RULES = 1 << 0, // its own answers to a non-zero Le
    LACKS_HISTORICAL_BYTES = 1 << 1,

    // Keys
    LACKS_OTHER_KEY_SLOTS = 1 << 2, // than its `volatile_slots`
    // A non-volatile key is named by the same number as a volatile one, so the later load wins.
    KEYS_SHARE_NUMBERS = 1 << 3,
    STARTS_WITH_FACTORY_KEYS = 1 << 4,
    NAMES_KEY_IN_P2 = 1 << 5, // of GENERAL AUTHENTICATE, whose last byte is 00
    HAS_OBSOLETE_AUTHENTICATE = 1 << 6,
    LACKS_OBSOLETE_AUTHENTICATE = 1 << 7,

    // READ BINARY and UPDATE BINARY
    READS_TRAILERS_ALONE = 1 << 8,
    READS_WITHOUT_LENGTH = 1 << 9,       // Le = 00 gives as many blocks as the reader likes
    LACKS_COMPATIBILITY_WRITE = 1 << 10, // 16 bytes for one Type 2 page

    // FF C2
    HAS_SESSION = 1 << 11,
    LACKS_SESSION = 1 << 12,
    LACKS_VALUE_OBJECTS = 1 << 13,

    // The vendor's own commands, which translation and couplerctl use
    HAS_VALUE_COMMAND = 1 << 14,
    HAS_PROCESSOR_FRAMES = 1 << 15,
    HAS_RAW_FRAMES = 1 << 16,
    HAS_FRAMES_WITHOUT_CRC = 1 << 17,
    HAS_ULTRALIGHT_C_FRAMES = 1 << 18,
    HAS_SLOT_CONTROL = 1 << 19,
    HAS_REFRESH = 1 << 20,
    HAS_PN532 = 1 << 21,
    LACKS_TEMPORARY_REGISTERS = 1 << 22,
    HAS_COMMAND_CLASSES = 1 << 23, // beside 58, and registers with addresses of two bytes

    // With no card in the field, a power-up succeeds with the ATR 3B 00.
    GIVES_ATR_OF_EMPTY_FIELD = 1 << 24,
    // A register can put off its first answer to a CCID command.
    MAY_START_SLOWLY = 1 << 25,
};

// What a version of the firmware added. A list ends with {0}.
struct addition {
    uint16_t version;
    unsigned features;
};

struct key_slot {
    uint8_t number;
    uint8_t type; // 0 if it serves as either
};

struct key_support {
    const struct key_slot *volatile_slots;
    size_t volatile_slot_count;
    // How many MIFARE Classic keys of one type a source says how to store.
    unsigned stored_count;
    // The instructions that use the reader's keys without GENERAL AUTHENTICATE.
    struct bytes users;
    // For a reader that lacks LOAD KEYS.
    uint16_t (*store)(struct request *request, uint8_t number, const struct key *key);
};

#define VOLATILE_SLOTS(slots) .volatile_slots = (slots), .volatile_slot_count = COUNT_OF(slots)

struct signals {
    // False, with nothing written, if this reader's way is unknown.
    bool (*set_beep)(struct device *device, bool on);
    // In place of set_beep(). Completes "as ...".
    const char *why_no_beep;
    bool is_silent; // so `beep = off` holds already
    // Where one byte holds the reader's own signals: what `on` sets, and what `off` clears.
    uint8_t beep_on_bits;
    uint8_t beep_off_bits;
    // Where one byte switches the LEDs. 0 for a colour that the reader lacks.
    struct {
        uint8_t red;
        uint8_t green;
        uint8_t blue;
    } led_bits;
};

struct family {
    const char *name;
    const char *sources;
    unsigned features; // of every version
    const struct addition *additions;

    // Asks the reader for what the description lacks. Only a lost link makes the reader unusable,
    // so there is no outcome. NULL if there is nothing to ask.
    void (*start)(struct device *device, struct coupler_description *description);
    const struct escape_rule *const *rules;
    struct key_support keys;
    struct part3_support part3;
    struct signals signals;
};

// The version has its major number in the high byte, and both in BCD.
unsigned family_features(const struct family *family, uint16_t version);
