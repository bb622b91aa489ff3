#include "sim/cards/kinds.h"

#include "sim/cards/classic.h"
#include "sim/cards/cryptorf.h"
#include "sim/cards/desfire/desfire.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/memory.h"
#include "sim/cards/processor.h"
#include "sim/cards/type2.h"

// clang-format off
#define UID_4 .uid = BYTES_INIT(0x5C, 0x01, 0xA2, 0xB3), .uid_counter = 1
#define UID_7(manufacturer, second) \
    .uid = BYTES_INIT(manufacturer, second, 0x01, 0xA2, 0xB3, 0xC4, 0x80), .uid_counter = 2
#define UID_8(type, manufacturer, last) \
    .uid = BYTES_INIT(0x01, 0xA2, 0xB3, 0x5C, 0x00, type, manufacturer, last), .uid_counter = 0
#define BLOCKS(count, size) .block_count = (count), .block_size = (size)
#define NDEF_FILE BLOCKS(2048, 1)

#define CLASSIC(name, blocks, its_atqa, its_sak) \
    &classic_behaviour, TECH_ISO14443A, {PIX_ISO14443A_3, name}, UID_4, .atqa = (its_atqa), \
    .sak = (its_sak), BLOCKS(blocks, 16)
#define TYPE2(name, pages, ...) \
    &type2_behaviour, TECH_ISO14443A, {PIX_ISO14443A_3, name}, .atqa = 0x0044, BLOCKS(pages, 4), \
    .details = &(const struct type2_details){__VA_ARGS__}
#define LOCKS(page, bits, pages) .lock_page = (page), .lock_bits = (bits), .pages_per_lock_bit = (pages)
#define NXP_VERSION(type, size) \
    UID_7(0x04, 0x5C), .greeting = BYTES_INIT(0x00, 0x04, type, (type) - 2, 0x01, 0x00, size, 0x03)
#define TYPE1(name, bytes, hr0, hr1) \
    &memory_with_uid_behaviour, TECH_TYPE1, {PIX_ISO14443A_3, name}, UID_7(0x5C, 0x00), \
    .greeting = BYTES_INIT(hr0, hr1), BLOCKS(bytes, 1), .first_writable = 8
#define ISO15693(name, type, manufacturer) \
    &iso15693_behaviour, TECH_ISO15693, {PIX_ISO15693_3, name}, UID_8(type, manufacturer, 0xE0)
#define CRYPTORF(name, density, zones, zone_size, ...) \
    &cryptorf_behaviour, TECH_ISO14443B, {PIX_ISO14443B_3, name}, UID_4, \
    .greeting = BYTES_INIT(0xFF, 0xFF, 0xFF, density, 0x00, 0x10, 0x51), \
    BLOCKS((zones) * (zone_size), 1), \
    .details = &(const struct cryptorf_details){zone_size, {__VA_ARGS__}}

static const struct card_kind kinds[] = {
    {"classic-mini", "MIFARE Classic Mini", CLASSIC(PIX_MINI, 20, 0x0004, 0x09)},
    {"classic-1k", "MIFARE Classic 1K", CLASSIC(PIX_CLASSIC_1K, 64, 0x0004, 0x08)},
    {"classic-4k", "MIFARE Classic 4K", CLASSIC(PIX_CLASSIC_4K, 256, 0x0002, 0x18)},

    {"ultralight", "MIFARE Ultralight, a Type 2 tag",
     TYPE2(PIX_ULTRALIGHT, 16, .chip = CHIP_ULTRALIGHT), UID_7(0x04, 0x5C)},
    {"ultralight-c", "MIFARE Ultralight C",
     TYPE2(PIX_ULTRALIGHT_C, 48, .chip = CHIP_ULTRALIGHT_C, LOCKS(40, 0x00EE, 4)),
     UID_7(0x04, 0x5C)},
    {"ultralight-ev1-48", "MIFARE Ultralight EV1, 48 bytes",
     TYPE2(PIX_ULTRALIGHT, 20, .chip = CHIP_NTAG), NXP_VERSION(0x03, 0x0B)},
    {"ultralight-ev1-128", "MIFARE Ultralight EV1, 128 bytes",
     TYPE2(PIX_ULTRALIGHT, 41, .chip = CHIP_NTAG, LOCKS(36, 0x03FF, 2)), NXP_VERSION(0x03, 0x0E)},
    {"ntag203", "NTAG203",
     TYPE2(PIX_ULTRALIGHT, 42, .chip = CHIP_ULTRALIGHT, .ndef_size = 0x12, LOCKS(40, 0x00EE, 4),
           .lock_control = BYTES_INIT(0xA0, 0x10, 0x44), .has_counter_page = true), UID_7(0x04, 0x5C)},
    {"ntag213", "NTAG213",
     TYPE2(PIX_ULTRALIGHT, 45, .chip = CHIP_NTAG, .ndef_size = 0x12, LOCKS(40, 0x0FFF, 2),
           .lock_control = BYTES_INIT(0xA0, 0x0C, 0x34)), NXP_VERSION(0x04, 0x0F)},
    {"ntag215", "NTAG215",
     TYPE2(PIX_ULTRALIGHT, 135, .chip = CHIP_NTAG, .ndef_size = 0x3E, LOCKS(130, 0x00FF, 16)),
     NXP_VERSION(0x04, 0x11)},
    {"ntag216", "NTAG216",
     TYPE2(PIX_ULTRALIGHT, 231, .chip = CHIP_NTAG, .ndef_size = 0x6D, LOCKS(226, 0x3FFF, 16)),
     NXP_VERSION(0x04, 0x13)},
    {"my-d-move", "Infineon my-d move",
     TYPE2(0x0027, 38, .chip = CHIP_MY_D_MOVE, LOCKS(36, 0xFFFF, 1)), UID_7(0x05, 0x31)},

    {"jewel", "Innovision Jewel, 96 bytes", TYPE1(0x002F, 120, 0x01, 0x3C)},
    {"topaz", "Topaz, a Type 1 tag of 96 bytes", TYPE1(PIX_TOPAZ, 120, 0x11, 0x48)},
    {"topaz-512", "Topaz 512, a Type 1 tag with segments", TYPE1(PIX_TOPAZ, 512, 0x12, 0x4C)},

    {"felica-lite", "FeliCa Lite, a Type 3 tag", &felica_behaviour, TECH_FELICA,
     {PIX_STANDARD_FELICA, PIX_FELICA},
     .uid = BYTES_INIT(0x01, 0x27, 0x00, 0x5C, 0x01, 0xA2, 0xB3, 0xC4), .uid_counter = 4,
     .greeting = BYTES_INIT(0x00, 0xF0, 0x00, 0x00, 0x02, 0x06, 0x03, 0x00),
     BLOCKS(FELICA_BLOCK_LIMIT, 16)},

    {"icode-sli", "NXP ICODE SLI, ISO 15693", ISO15693(PIX_ICODE_SLI, 0x01, 0x04), BLOCKS(28, 4)},
    {"tag-it", "TI Tag-it HF-I Plus, ISO 15693", ISO15693(PIX_TAG_IT, 0x00, 0x07), BLOCKS(64, 4)},
    {"lri64", "ST LRI64, ISO 15693 with 1-byte blocks", ISO15693(0x0021, 0x14, 0x02), BLOCKS(15, 1)},
    {"m24lr16e", "ST M24LR16E, ISO 15693 with 2-byte addresses", ISO15693(0, 0x4C, 0x02),
     BLOCKS(512, 4)},
    {"icode1", "NXP ICODE1", &memory_with_uid_behaviour, TECH_ICODE1, {PIX_ISO15693_1, 0x0016},
     UID_8(0x00, 0x00, 0x01), BLOCKS(16, 4), .first_writable = 2},
    {"em4134", "EM Microelectronic EM4134", &memory_behaviour, TECH_EM4134, {PIX_ISO15693_3, 0},
     UID_8(0x00, 0x16, 0xE0), BLOCKS(16, 4)},

    {"sr176", "ST SR176", &memory_with_uid_behaviour, TECH_SR, {PIX_ISO14443B_2, PIX_SR176},
     UID_8(0x08, 0x02, 0xD0), BLOCKS(16, 2), .first_writable = 4},
    {"sri512", "ST SRI512", &memory_behaviour, TECH_SR, {PIX_ISO14443B_2, PIX_SRIX4K},
     UID_8(0x18, 0x02, 0xD0), BLOCKS(16, 4)},
    {"sri2k", "ST SRI2K", &memory_behaviour, TECH_SR, {PIX_ISO14443B_2, PIX_SRIX4K},
     UID_8(0x3C, 0x02, 0xD0), BLOCKS(64, 4)},
    {"srix4k", "ST SRIX4K", &memory_behaviour, TECH_SR, {PIX_ISO14443B_2, PIX_SRIX4K},
     UID_8(0x0C, 0x02, 0xD0), BLOCKS(128, 4)},
    {"cts256b", "ASK CTS256B", &memory_with_uid_behaviour, TECH_CTS, {PIX_ISO14443B_2, 0}, UID_4,
     BLOCKS(16, 2), .first_writable = 4},
    {"cts512b", "ASK CTS512B", &memory_with_uid_behaviour, TECH_CTS, {PIX_ISO14443B_2, 0}, UID_4,
     BLOCKS(32, 2), .first_writable = 4},
    {"picopass-2k", "PicoPass 2K, in ISO 14443-2 mode", &memory_with_uid_behaviour, TECH_PICOPASS,
     {PIX_ISO14443B_2, 0x0017}, UID_8(0xFF, 0x12, 0xE0), BLOCKS(32, 8), .first_writable = 1},
    {"picopass-16k", "PicoPass 16K, in ISO 14443-3 mode", &memory_with_uid_behaviour, TECH_PICOPASS,
     {PIX_ISO14443B_3, 0x0019}, UID_8(0xFF, 0x12, 0xE0), BLOCKS(256, 8), .first_writable = 1},
    {"cryptorf-1k", "Atmel CryptoRF AT88SC0104CRF", CRYPTORF(0x0031, 0x02, 4, 32, 0x10, 0x14, 0x7C)},
    {"cryptorf-8k", "Atmel CryptoRF AT88SC0808CRF", CRYPTORF(0x000A, 0x33, 8, 128, 0x40, 0x7F, 0xAB)},

    {"desfire-ev1", "MIFARE DESFire EV1, 4 KB", &desfire_behaviour, TECH_ISO14443A,
     {PIX_ISO14443A_3, 0}, UID_7(0x04, 0x5C), .atqa = 0x0344, .sak = 0x20,
     .greeting = BYTES_INIT(0x06, 0x75, 0x77, 0x81, 0x02, 0x80)},

    {"iso14443-3a", "ISO 14443-3 A card that has only a UID", &uid_only_behaviour, TECH_ISO14443A,
     {PIX_ISO14443A_3, 0}, UID_4, .atqa = 0x0004, .sak = 0x01},
    // It greets as the DESFire in the ACR128U manual does.
    {"iso14443-4a", "ISO 14443-4 A card with a Type 4 NDEF file", &processor_behaviour,
     TECH_ISO14443A, {PIX_ISO14443A_3, 0}, UID_7(0x04, 0x5C), .atqa = 0x0344, .sak = 0x20,
     .greeting = BYTES_INIT(0x06, 0x75, 0x77, 0x81, 0x02, 0x80), NDEF_FILE},
    // And this one as the ST19XRC8E there.
    {"iso14443-4b", "ISO 14443-4 B card with a Type 4 NDEF file", &processor_behaviour,
     TECH_ISO14443B, {PIX_ISO14443B_3, 0}, UID_4,
     .greeting = BYTES_INIT(0x12, 0x53, 0x54, 0x4E, 0x33, 0x81, 0xC3), NDEF_FILE},
    {"innovatron", "card on the Innovatron protocol, with a Type 4 NDEF file", &processor_behaviour,
     TECH_INNOVATRON, {PIX_ISO14443B_2, 0}, UID_4,
     .greeting = BYTES_INIT(0x80, 0x5A, 0x08, 0x03, 0x04, 0x00, 0x02, 0x00, 0x5C, 0x01, 0xA2, 0xB3,
                            0x82, 0x90, 0x00), NDEF_FILE},

    {"sam", "contact card or SAM, T=0", &t0_processor_behaviour, TECH_CONTACT, UID_4,
     .greeting = BYTES_INIT(0x3B, 0x17, 0x96, 'S', 'I', 'M', ' ', 'S', 'A', 'M'), NDEF_FILE},
    {"sam-t1", "contact card or SAM, T=1", &processor_behaviour, TECH_CONTACT, UID_4,
     .greeting = BYTES_INIT(0x3B, 0x92, 0x96, 0x81, 0x31, 0xFE, 0x45, 'T', '1', 0x6A), NDEF_FILE},
};
// clang-format on

const struct card_kind *card_kind_at(size_t index)
{
    return index < COUNT_OF(kinds) ? &kinds[index] : NULL;
}

const struct card_kind *card_kind_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (g_ascii_strcasecmp(kinds[i].name, name) == 0)
            return &kinds[i];
    return NULL;
}

bool card_kind_takes_uid(const struct card_kind *kind, size_t uid_size)
{
    bool may_vary = kind->technology == TECH_ISO14443A && kind->behaviour != &type2_behaviour;
    return uid_size == kind->uid.size ||
           (may_vary && (uid_size == 4 || uid_size == 7 || uid_size == 10));
}
