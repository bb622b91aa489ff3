// ACS's firmware: the ACR128U's from its manual, and the later families' as variants.
#pragma once

#include "sim/cards/classic.h"
#include "sim/firmwares/acs/pn532.h"
#include "sim/firmwares/firmware.h"

extern const struct firmware acs_firmware;

// The behaviour byte, escape 21: a mask for each thing that the byte switches, or 0.
struct acs_behaviour {
    uint8_t usual;
    uint8_t arrival_beep;
    uint8_t removal_beep;
    uint8_t lights[SIGNAL_COUNT];
    uint8_t colours; // if there is such a mask, the lights need one of its bits
};

// What UPDATE BINARY does with more than one page for a Type 2 tag.
enum acs_type2_write {
    TYPE2_WRITE_REFUSED = 1,
    TYPE2_WRITE_EVERY_PAGE,
    TYPE2_WRITE_FIRST_OF_FOUR, // the tag's compatibility write
};

// What GET DATA does with an Le that is neither 00 nor the data's length.
enum acs_wrong_le {
    WRONG_LE_REFUSED = 1,
    WRONG_LE_AS_IN_PART3,
    WRONG_LE_SUCCEEDS,
};

// An escape that is known to last, but changes nothing else that is simulated.
struct acs_lasting_escape {
    struct bytes start;                      // what follows E0 00
    void (*then)(struct sim_reader *reader); // or NULL
};

// A firmware family.
struct acs_variant {
    const char *version;
    const char *version_stem; // for the digits of another version; NULL if the text is fixed
    // The codes that may follow E0 00 00.
    struct bytes escapes;
    const struct acs_lasting_escape *lasting_escapes; // up to an empty row, or NULL
    // The values of P1 that FF 00 takes.
    struct bytes reader_commands;
    // The bits of the polling byte that enable each technology; 0 for a technology always polled
    // for.
    uint8_t polling_bits[TECH_FELICA + 1];
    uint8_t usual_polling;
    struct acs_behaviour behaviour;
    enum acs_type2_write type2_write;
    enum acs_wrong_le wrong_le;

    bool is_acr128u;
    bool stores_keys; // as numbers 00 to 1F, with 20 volatile; otherwise 00 and 01 are volatile
    bool has_ats_in_atr;
    bool has_atqb_in_atr;
    bool has_private_names; // for Topaz and FeliCa
    bool takes_one_block;
    bool pads_short_answers; // of a card, with 90 00
    bool has_pn532;
    bool has_transparent_session;
    uint16_t transparent_session_since; // a firmware version, or 0
    bool session_spoils_reads;          // until the card is found again
    bool has_boot_loader_command;
    bool has_iso15693_command;
    bool has_blue_led; // in place of the red LED
    bool repeats_beeps;
};

// variants.c
extern const struct acs_variant acr128u_variant, acr122u_variant, acr1281u_variant, acr1251_variant,
    acr1252u_variant, acr1552u_variant;

// Each is also the code of the escape that reads and writes the setting.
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

// The codes of the other escapes.
enum acs_escape {
    ACS_FIRMWARE_VERSION = 0x18,
    ACS_READ_CHIP_REGISTER = 0x19,
    ACS_WRITE_CHIP_REGISTER = 0x1A,
    ACS_CARD_TYPES = 0x20,
    ACS_POLL_ONCE = 0x22,
    ACS_BUZZER = 0x28,
    ACS_REFRESH = 0x2D,
    ACS_SERIAL_NUMBER = 0x33,
};

// P1 of FF 00.
enum acs_reader_command {
    ACS_DIRECT = 0x00,
    ACS_SIGNALS = 0x40,
    ACS_GET_VERSION = 0x48,
    ACS_READ_POLLING = 0x50,
    ACS_SET_POLLING = 0x51,
    ACS_DETECTION_BEEP = 0x52,
};

enum {
    ACS_VOLATILE_KEY = 0x20, // keys with lower numbers are stored
    ACS_NO_STATUS = 0,       // in place of a status word, for an answer that has none
};

struct transparent_session {
    bool is_open;
    bool has_timer;
    uint8_t framing;
    uint8_t parameters[12][4];
    uint8_t received[256];
    size_t received_size; // 0 if the card has not answered
};

struct acs_state {
    uint8_t keys[ACS_VOLATILE_KEY + 1][CLASSIC_KEY_SIZE];
    uint8_t settings[0x30][12];
    uint8_t card_types; // that the reader polls for
    uint8_t stored_card_types;
    uint8_t chip_registers[64];
    bool polls_once;
    bool is_asleep;
    bool reads_are_spoilt;
    struct transparent_session session;
    struct pn532 pn532;
};

static inline const struct acs_variant *acs_variant(const struct sim_reader *reader)
{
    return reader->model->variant;
}

// field.c
// The stream of an ISO 14443-4 card, or else the card's own frames. False for no answer.
bool acs_exchange(struct sim_slot *slot, struct bytes message, struct buffer *answer);

// Whether a powered contact card keeps the contactless slot shut.
bool acs_is_exclusive_now(const struct sim_reader *reader);

// leds_and_version.c
void acs_set_leds(struct sim_reader *reader, uint8_t bits);
void acs_put_version(const struct sim_reader *reader, struct buffer *out);

// escapes.c
void acs_set_defaults(struct sim_reader *reader, bool stored);
bool acs_escape(struct sim_slot *slot, struct bytes escape, struct buffer *answer);

// pseudo_apdus.c
void acs_run_pseudo_apdu(struct sim_slot *slot, struct bytes apdu, struct buffer *response);

// Each of these returns the status word.
// reader_commands.c: FF 00
uint16_t acs_reader_command(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out);
// pn532.c
uint16_t acs_pn532_command(struct sim_slot *slot, struct bytes frame, struct buffer *out);
// transparent.c: FF C2
uint16_t acs_transparent(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out);
