// The escapes of the ACR128U manual, chapters 4 and 5.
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
static const struct escape_rule rules[] = {
    {READ(0x18)},                                             // firmware version
    {WRITE(0x19, 1, 1), .kind = ESCAPE_HARMLESS},                     // reads a register of the RF chip
    {BYTES_INIT(ACS_ESCAPE, 0x1A), 0, ANY_SIZE, ESCAPE_HARMFUL,
     .effect = "writes a register of the RF chip, which can damage it", .secret = true},
    {READ(0x1F)}, {WRITE(0x1F, 3, 3), .kind = ESCAPE_HARMLESS},       // waiting time and frame size
    {READ(0x20)}, {WRITE(0x20, 2, 2), .moves_cards = true},   // card types to poll for
    {WRITE(0x20, 1, 0), .kind = ESCAPE_HARMLESS},                     // reads the transceiver setting
    {WRITE(0x20, 4, 4), .kind = ESCAPE_HARMLESS},
    {READ(0x21)}, {WRITE(0x21, 1, 1), .kind = ESCAPE_HARMLESS},       // LED and buzzer behaviour
    {WRITE(0x22, 1, 1), .moves_cards = true},                 // one poll
    {READ(0x23)}, {WRITE(0x23, 1, 1), .moves_cards = true},   // automatic polling
    {READ(0x24)}, {WRITE(0x24, 1, 1), .kind = ESCAPE_HARMLESS},       // highest speed
    {READ(0x25)}, {WRITE(0x25, 1, 1), .moves_cards = true},   // antenna
    {READ(0x28)}, {WRITE(0x28, 1, 1), .kind = ESCAPE_HARMLESS},       // buzzer
    {READ(0x29)}, {WRITE(0x29, 1, 1), .kind = ESCAPE_HARMLESS},       // LEDs
    {READ(0x2A)}, {WRITE(0x2A, 12, 12), .kind = ESCAPE_HARMLESS},     // modulation and gain
    {READ(0x2B)}, {WRITE(0x2B, 1, 1), .moves_cards = true},   // exclusive mode
    {READ(0x2C)}, {WRITE(0x2C, 2, 1), .kind = ESCAPE_HARMLESS},       // error handling
    {WRITE(0x2C, 1, 1), .kind = ESCAPE_HARMLESS},                     // the same before firmware 18
    {REFRESH(0, 0)},   {REFRESH(1, ICC)},       {REFRESH(2, PICC)},       {REFRESH(3, ICC | PICC)},
    {REFRESH(4, SAM)}, {REFRESH(5, SAM | ICC)}, {REFRESH(6, SAM | PICC)}, {REFRESH(7, ALL_ROLES)},
    {READ(0x2E)}, {WRITE(0x2E, 2, 2), .kind = ESCAPE_HARMLESS},       // extra guard times
    {READ(0x2F)}, {WRITE(0x2F, 1, 1), .kind = ESCAPE_HARMLESS},       // MIFARE Plus handling
    {WRITE(0x2E, 1, 1), .kind = ESCAPE_HARMLESS},                     // the same, as the manual prints it
};
// clang-format on

const struct escape_rule *acs_judge_escape(const struct coupler *coupler, struct bytes escape)
{
    (void)coupler;
    return escape_rule_for(rules, COUNT_OF(rules), escape);
}
