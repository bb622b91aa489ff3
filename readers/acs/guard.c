// The commands that steer ACS's readers: escapes, and APDUs that start FF 00.
#include "readers/acs/acs.h"

// An escape is a code, a length byte, and data; the manual's length byte is not always true.
#define READ(code) .prefix = BYTES_INIT(ACS_ESCAPE, code, 0x00)
#define WRITE(code, length, size) BYTES_INIT(ACS_ESCAPE, code, length), size, size
#define REFRESH(interfaces, roles) \
    .prefix = BYTES_INIT(ACS_ESCAPE, 0x2D, 0x01, interfaces), .moves_cards = true, .resets = (roles)

enum {
    ICC = ROLE_BIT(ROLE_CONTACT),
    PICC = ROLE_BIT(ROLE_CONTACTLESS),
    SAM = ROLE_BIT(ROLE_SAM),
};

// clang-format off
#define HARMLESS .kind = ESCAPE_HARMLESS
#define UPGRADE(...) {BYTES_INIT(__VA_ARGS__), 0, ANY_SIZE, ESCAPE_HARMFUL, \
                      .effect = "puts the reader in firmware-upgrade mode", .moves_cards = true}
#define PSEUDO(p1, size) BYTES_INIT(APDU_CLASS_READER, 0x00, p1), size, size

static const struct escape_rule of_all[] = {
    UPGRADE(APDU_CLASS_READER, 0x00, 0x00, 0xE0),
    UPGRADE(ACS_ESCAPE, 0xE0),
};

static const struct escape_rule of_all_but_acr122[] = {
    {READ(0x18)},                                             // firmware version
    {READ(0x20)}, {WRITE(0x20, 1, 1), .moves_cards = true},   // card types to poll for
    {WRITE(0x20, 2, 2), .moves_cards = true},
    {READ(0x21)}, {WRITE(0x21, 1, 1), HARMLESS},              // LED and buzzer behaviour
    {WRITE(0x22, 1, 1), .moves_cards = true},                 // one poll
    {READ(0x23)}, {WRITE(0x23, 1, 1), .moves_cards = true},   // automatic polling
    {READ(0x24)}, {WRITE(0x24, 1, 1), HARMLESS},              // highest speed
    {READ(0x25)}, {WRITE(0x25, 1, 1), .moves_cards = true},   // antenna
    {READ(0x28)}, {WRITE(0x28, 1, 1), HARMLESS},              // buzzer
    {READ(0x29)}, {WRITE(0x29, 1, 1), HARMLESS},              // LEDs
};

static const struct escape_rule of_dual_readers[] = {
    {READ(0x2B)}, {WRITE(0x2B, 1, 1), .moves_cards = true},   // exclusive mode
    {REFRESH(0, 0)},   {REFRESH(1, ICC)},       {REFRESH(2, PICC)},       {REFRESH(3, ICC | PICC)},
    {REFRESH(4, SAM)}, {REFRESH(5, SAM | ICC)}, {REFRESH(6, SAM | PICC)}, {REFRESH(7, ALL_ROLES)},
    {READ(0x2E)}, {WRITE(0x2E, 2, 2), HARMLESS},              // extra guard times
    {READ(0x2F)}, {WRITE(0x2F, 1, 1), HARMLESS},              // MIFARE Plus handling
};

static const struct escape_rule of_acr128[] = {
    {WRITE(0x19, 1, 1), HARMLESS},                            // reads a register of the RF chip
    {BYTES_INIT(ACS_ESCAPE, 0x1A), 0, ANY_SIZE, ESCAPE_HARMFUL,
     .effect = "writes a register of the RF chip, which can damage it", .secret = true},
    {READ(0x1F)}, {WRITE(0x1F, 3, 3), HARMLESS},              // waiting time and frame size
    {WRITE(0x20, 1, 0), HARMLESS}, {WRITE(0x20, 4, 4), HARMLESS}, // the transceiver setting
    {READ(0x2A)}, {WRITE(0x2A, 12, 12), HARMLESS},            // modulation and gain
    {READ(0x2C)}, {WRITE(0x2C, 2, 1), HARMLESS},              // error handling
    {WRITE(0x2C, 1, 1), HARMLESS},                            // the same before firmware 18
    {WRITE(0x2E, 1, 1), HARMLESS},                            // 2F, as the manual prints it
};

// The ACR122U's, which later readers keep.
static const struct escape_rule pseudo_apdus[] = {
    {PSEUDO(0x40, 6), HARMLESS},                              // LEDs and buzzer
    {PSEUDO(0x41, 2), HARMLESS},                              // the RF chip's time-out
    {PSEUDO(0x48, 2), HARMLESS},                              // firmware version
    {PSEUDO(0x50, 2), HARMLESS}, {PSEUDO(0x51, 2), .moves_cards = true}, // polling
    {PSEUDO(0x52, 2), HARMLESS},                              // the beep at each card
};

static const struct escape_rule of_acr122[] = {
    {BYTES_INIT(APDU_CLASS_READER, 0x00, 0x00, 0x00), 2, ANY_SIZE, .secret = true,
     .moves_cards = true},                                    // a command for the RF chip
};

#define ONLY(family) (1U << (family))
#define RULES(rules, families) {rules, COUNT_OF(rules), families}
static const struct {
    const struct escape_rule *rules;
    size_t count;
    unsigned families;
} groups[] = {
    RULES(of_all, ~0U),
    RULES(of_all_but_acr122, ~ONLY(ACS_ACR122)),
    RULES(of_dual_readers, ONLY(ACS_ACR128) | ONLY(ACS_ACR1281)),
    RULES(of_acr128, ONLY(ACS_ACR128)),
    RULES(pseudo_apdus, ONLY(ACS_ACR122) | ONLY(ACS_ACR1252) | ONLY(ACS_ACR1552)),
    RULES(of_acr122, ONLY(ACS_ACR122)),
};
// clang-format on

// PN532 user manual (UM0701), 7.3: the commands that look for a target, or serve as one.
static bool waits_for_peer(struct bytes escape)
{
    struct bytes codes = BYTES(0x46, 0x4A, 0x50, 0x56, 0x60, 0x86, 0x88, 0x8C, 0x8E, 0x90, 0x94);
    struct bytes frame = bytes_after(escape, 5);
    return bytes_start_with(escape, BYTES(APDU_CLASS_READER, 0x00, 0x00, 0x00)) &&
           frame.size >= 2 && frame.data[0] == 0xD4 && bytes_contain(codes, frame.data[1]);
}

const struct escape_rule *acs_judge_escape(const struct coupler *coupler, struct bytes escape)
{
    static const struct escape_rule pn532_wait = {
        .secret = true, .moves_cards = true, .waits_for_peer = true};
    if (acs_family(coupler->description.model) == ACS_ACR122 && waits_for_peer(escape))
        return &pn532_wait;

    const struct escape_rule *rule = &undescribed_escape;
    for (size_t i = 0; i < COUNT_OF(groups) && rule == &undescribed_escape; i++)
        if (groups[i].families & ONLY(acs_family(coupler->description.model)))
            rule = escape_rule_for(groups[i].rules, groups[i].count, escape);
    return rule;
}

const struct escape_rule *acs_judge_apdu(const struct coupler *coupler, struct bytes apdu)
{
    bool is_for_card = bytes_start_with(apdu, BYTES(APDU_CLASS_READER, 0x00, 0x00, 0x00));
    // There it carries any command for the RF chip, of which two exchange data with a card.
    struct bytes data = bytes_after(apdu, 5);
    if (acs_family(coupler->description.model) == ACS_ACR122)
        is_for_card &=
            bytes_start_with(data, BYTES(0xD4, 0x40)) || bytes_start_with(data, BYTES(0xD4, 0x42));
    return bytes_start_with(apdu, BYTES(APDU_CLASS_READER, 0x00)) && !is_for_card
               ? acs_judge_escape(coupler, apdu)
               : NULL;
}
