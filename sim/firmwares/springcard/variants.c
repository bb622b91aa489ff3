// SpringCard's firmware families, each with its sources.
#include "sim/firmwares/springcard/springcard.h"

// Register B0, where the CSB6 manual (3.5.1) and the K663 manual agree.
#define AGREED_PROTOCOL_BITS \
    [TECH_ISO14443A] = 1U << 0, [TECH_ISO14443B] = 1U << 1, [TECH_ISO15693] = 1U << 2, \
    [TECH_PICOPASS] = 1U << 4, [TECH_SR] = 1U << 5, [TECH_INNOVATRON] = 1U << 7
#define CSB6_PROTOCOL_BITS \
    AGREED_PROTOCOL_BITS, [TECH_ICODE1] = 1U << 3, [TECH_CTS] = 1U << 6, [TECH_TYPE1] = 1U << 11
#define SHARED_INSTRUCTIONS \
    INS_LOAD_KEYS, INS_GENERAL_AUTHENTICATE, INS_READ_BINARY, INS_GET_DATA, INS_UPDATE_BINARY, \
        INS_READER_CONTROL, INS_CLASSIC_READ, INS_CLASSIC_WRITE, INS_CLASSIC_VALUE, \
        INS_SLOT_CONTROL, INS_TEST, INS_ENCAPSULATE

static const struct bytes csb6_defaults[REGISTER_COUNT] = {
    [REGISTER_PROTOCOLS] = BYTES_INIT(0xFF, 0xFF), [REGISTER_CLASS] = BYTES_INIT(0xFF),
    [REGISTER_POLLING] = BYTES_INIT(0x00, 0x00),   [REGISTER_SPEEDS] = BYTES_INIT(0x11, 0x11),
    [REGISTER_SIGNALS] = BYTES_INIT(0x08),
};

static const struct bytes k663_defaults[REGISTER_COUNT] = {
    [REGISTER_PROTOCOLS] = BYTES_INIT(0xF7, 0xFF),
    [REGISTER_CLASS] = BYTES_INIT(0xFF),
    [REGISTER_POLLING] = BYTES_INIT(0x00, 0x00, 0xFF, 0xFF, 0x00),
    [REGISTER_SPEEDS] = BYTES_INIT(0x33, 0x33),
    [REGISTER_SIGNALS] = BYTES_INIT(0x88),
    [REGISTER_FELICA_SERVICES] = BYTES_INIT(0x00, 0x0B, 0x00, 0x09),
};

// A SpringCore has none of the older registers. Its FeliCa codes are taken to be the K663's.
static const struct bytes springcore_defaults[REGISTER_COUNT] = {
    [SPRINGCORE_CLASS] = BYTES_INIT(0xFF),
    [SPRINGCORE_VOLUME] = BYTES_INIT(0x01),
    [REGISTER_POLLING] = BYTES_INIT(0x00, 0x00, 0xFF, 0xFF, 0x00),
    [REGISTER_FELICA_SERVICES] = BYTES_INIT(0x00, 0x0B, 0x00, 0x09),
};

// The CSB6 manual, PMD841P-FB.
const struct springcard_variant csb6_variant = {
    .dialect = DIALECT_CSB6,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, INS_CONFIGURE_CALYPSO),
    .defaults = csb6_defaults,
    .protocol_bits = {CSB6_PROTOCOL_BITS},
    .leds_bit = LEDS_BIT_HIDES_STATE,
    .chip = "RC632",
    .stores_keys = true,
    .follows_csb6_history = true,
};

// The CSB6 manual names the H512 and the NFC'Roll twice: their chip stores no keys (2.2.2), and
// they have register B0 (3.5.1, hardware C).
const struct springcard_variant h512_variant = {
    .dialect = DIALECT_CSB6,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS),
    .defaults = csb6_defaults,
    .protocol_bits = {CSB6_PROTOCOL_BITS},
    .leds_bit = LEDS_BIT_UNKNOWN,
    .chip = "PN512",
};

// The K663 manual, PMD15305-AA.
const struct springcard_variant k663_variant = {
    .dialect = DIALECT_K663,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, INS_MEMORY_CONTROL),
    .defaults = k663_defaults,
    .protocol_bits = {AGREED_PROTOCOL_BITS, [TECH_EM4134] = 1U << 8, [TECH_TYPE1] = 1U << 10,
                      [TECH_FELICA] = 1U << 12},
    .leds_bit = LEDS_BIT_SHOWS_STATE,
    .chip = "RC663",
    .stores_keys = true,
    .has_temporary_registers = true,
    .has_start_up_register = true,
};

// Both manuals speak of the H663: the K663's for card commands (chapter 6), the CSB6's for stored
// keys (2.2.2) and register B0 (3.5.1). A register has an effect only where the two agree.
const struct springcard_variant h663_variant = {
    .dialect = DIALECT_K663,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, INS_MEMORY_CONTROL),
    .defaults = k663_defaults,
    .protocol_bits = {AGREED_PROTOCOL_BITS},
    .leds_bit = LEDS_BIT_UNKNOWN,
    .chip = "RC663",
    .stores_keys = true,
};

// docs.springcard.com/books/SpringCore, and xmls/m519.xml in springcard/springcore-xmlfiles.
const struct springcard_variant springcore_variant = {
    .dialect = DIALECT_SPRINGCORE,
    .instructions = BYTES_INIT(SHARED_INSTRUCTIONS, INS_MEMORY_CONTROL),
    .defaults = springcore_defaults,
    .leds_bit = LEDS_BIT_UNKNOWN,
    .stores_keys = true,
};
