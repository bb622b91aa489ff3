#include "readers/identive/identive.h"

// clang-format off
#define RESERVED(opcode, instead) \
    .kind = ESCAPE_RESERVED, .effect = "is the driver's own; use " instead, STARTS(opcode), \
    THEN(0, ANY_SIZE), .secret = true
#define RECORD(...) STARTS(EPCSC_READER_CONTROL, __VA_ARGS__)

// Chapters 4 and 5 of the manual.
static const struct escape_rule harmful_opcodes[] = {
    {HARMFUL("changes the reader's PIN"), STARTS(EPCSC_LOAD_KEYS, MULTI_ISO_PIN)},
    {HARMFUL("writes a static record, where a wrong byte can ruin the reader"),
     RECORD(MULTI_ISO_WRITE_STATIC)},
    {0},
};

static const struct escape_rule opcodes[] = {
    {RESERVED(EPCSC_CONNECT, "SCardConnect")},
    {RESERVED(EPCSC_DISCONNECT, "SCardDisconnect")},
    {RESERVED(EPCSC_TRANSMIT, "SCardTransmit")},
    {HARMLESS, STARTS(EPCSC_STATUS), THEN(1, 1)},
    {HARMLESS, STARTS(EPCSC_READER_PARAMETERS)},
    {HARMLESS, STARTS(EPCSC_LINE_SETTINGS), THEN(5, 5)},
    {HARMLESS, STARTS(EPCSC_LOAD_KEYS), THEN(1, ANY_SIZE), .secret = true},
    {HARMLESS, STARTS(EPCSC_READER_AUTHENTICATE), THEN(1, ANY_SIZE), .secret = true},
    // Reading any other address than these two records' could give away the key store.
    {HARMLESS, RECORD(MULTI_ISO_READ_STATIC, MULTI_ISO_RF_RECORD)},
    {HARMLESS, RECORD(MULTI_ISO_READ_STATIC, MULTI_ISO_FIRMWARE_RECORD)},
    {HARMLESS, RECORD(MULTI_ISO_READ_DYNAMIC)},
    {HARMLESS, RECORD(MULTI_ISO_WRITE_DYNAMIC),
     THEN(MULTI_ISO_RF_RECORD_SIZE, MULTI_ISO_RF_RECORD_SIZE), .moves_cards = true},
    {HARMLESS, STARTS(EPCSC_TOM_MODE), THEN(1, 1), .moves_cards = true},
    {0},
};

#define MULTI_ISO_FEATURES \
    (LACKS_HISTORICAL_BYTES | KEYS_SHARE_NUMBERS | LACKS_OBSOLETE_AUTHENTICATE | \
     READS_WITHOUT_LENGTH | LACKS_SESSION | LACKS_VALUE_OBJECTS | HAS_VALUE_COMMAND)
#define MULTI_ISO_PART3 \
    .classic = {.read = 16, .update = 16}, .type2 = {.read = 4, .update = 4}, \
    .iso15693_command = multi_iso_tag_command, .change_value = multi_iso_change_value, \
    .transceive = multi_iso_transceive
#define NO_BUZZER "the Multi-ISO's manual has no command for a buzzer"
// clang-format on

const struct family multi_iso_family = {
    .name = "Multi-ISO RS232",
    .sources = "the Multi-ISO RS232 manual",
    .features = MULTI_ISO_FEATURES | LACKS_OTHER_KEY_SLOTS,
    .rules = RULE_TABLES(harmful_opcodes, opcodes),
    .keys = {.stored_count = 80, .store = multi_iso_load_key},
    .part3 = {MULTI_ISO_PART3},
    .signals = {.why_no_beep = NO_BUZZER, .is_silent = true},
};

// Nothing is published about its escapes, by which the RS232 model takes its keys.
const struct family multi_iso_usb_family = {
    .name = "Multi-ISO USB",
    .sources = "the Multi-ISO RS232 manual, for its APDUs",
    .features = MULTI_ISO_FEATURES,
    .rules = RULE_TABLES(harmful_opcodes),
    .part3 = {MULTI_ISO_PART3},
    .signals = {.why_no_beep = NO_BUZZER, .is_silent = true},
};
