// A control sequence reaches a SpringCard coupler as an escape, or inside a READER CONTROL APDU.
// That APDU in turn can be an escape, be wrapped for another slot, and have any class byte.
#include "protocol/apdu.h"
#include "readers/springcard/springcard.h"

enum {
    INS_CHIP_CONTROL = 0xF1,
    TO_ANOTHER_SLOT = 0x80,
};

#define TEMPORARY(address) \
    { \
        BYTES_INIT(SPRINGCARD_SET_TEMPORARILY, address), 0, ANY_SIZE, .moves_cards = true \
    }

// Each without its first byte, 58.
static const struct escape_rule sequences[] = {
    {BYTES_INIT(0x0D), 0, ANY_SIZE, ESCAPE_HARMFUL,
     "writes the configuration memory, which stands only 100 writes", .secret = true},
    {BYTES_INIT(SPRINGCARD_READ_REGISTER), 1, 1, .kind = ESCAPE_HARMLESS},
    {BYTES_INIT(0x1C), 0, 2, .kind = ESCAPE_HARMLESS}, // buzzer
    {BYTES_INIT(0x1E), 0, 3, .kind = ESCAPE_HARMLESS}, // LEDs
    {BYTES_INIT(0x20), 1, 1, .kind = ESCAPE_HARMLESS}, // product information
    {BYTES_INIT(0x21), 0, 1, .kind = ESCAPE_HARMLESS}, // slot name
    {BYTES_INIT(0x22), 0, 1, .moves_cards = true},     // stop a slot
    {BYTES_INIT(0x23), 0, 1, .moves_cards = true},     // start a slot
    // The K663 manual warns against writing any register that it does not list.
    TEMPORARY(0xB0),
    TEMPORARY(0xB1),
    TEMPORARY(SPRINGCARD_CLASS_REGISTER),
    TEMPORARY(0xB3),
    TEMPORARY(0xB4),
    TEMPORARY(0xC4),
    TEMPORARY(0xC5),
    TEMPORARY(0xC9),
    TEMPORARY(0xCA),
    TEMPORARY(0xCB),
    TEMPORARY(0xCC),
    TEMPORARY(0xCF),
    TEMPORARY(0xE1),
};

static const struct bytes card_instructions =
    BYTES_INIT(INS_LOAD_KEYS, INS_GENERAL_AUTHENTICATE, INS_READ_BINARY, INS_ENVELOPE, INS_GET_DATA,
               INS_UPDATE_BINARY, 0xF3, 0xF4, 0xF5, 0xF6, 0xFB, 0xFC, 0xFD, SPRINGCARD_ENCAPSULATE);

static const struct escape_rule card_instruction = {.kind = ESCAPE_HARMLESS, .secret = true};

static bool is_for_interpreter(const struct coupler *coupler, struct bytes apdu)
{
    const struct springcard_state *state = coupler->vendor_state;
    return apdu.size >= 2 && apdu.data[0] != SPRINGCARD_INTERPRETER_OFF &&
           (apdu.data[0] == APDU_CLASS_READER || state->possible_classes[apdu.data[0]]);
}

// The sequence that an APDU steers the reader with; empty if it does so in an unknown way.
static bool find_sequence_in_apdu(const struct coupler *coupler, struct bytes bytes,
                                  struct bytes *sequence)
{
    *sequence = NO_BYTES;
    while (is_for_interpreter(coupler, bytes)) {
        struct apdu apdu;
        bool is_clear = apdu_parse(bytes, &apdu) && !apdu.extended;
        if (apdu.ins == SPRINGCARD_READER_CONTROL && is_clear && apdu_address(&apdu) == 0) {
            // The manual's examples leave out the 58, and its text has it.
            bool has_58 = bytes_start_with(apdu.data, BYTES(SPRINGCARD_CONTROL));
            *sequence = bytes_after(apdu.data, has_58 ? 1 : 0);
        }
        if (apdu.ins != SPRINGCARD_ENCAPSULATE || !(apdu.p1 & TO_ANOTHER_SLOT))
            return apdu.ins == SPRINGCARD_READER_CONTROL || apdu.ins == INS_CHIP_CONTROL;
        if (!is_clear)
            return true;
        bytes = apdu.data;
    }
    return false;
}

bool springcard_find_sequence(const struct coupler *coupler, struct bytes command,
                              struct bytes *sequence)
{
    if (find_sequence_in_apdu(coupler, command, sequence))
        return true;
    *sequence = bytes_after(command, 1);
    return bytes_start_with(command, BYTES(SPRINGCARD_CONTROL));
}

const struct escape_rule *springcard_judge_apdu(const struct coupler *coupler, struct bytes apdu)
{
    struct bytes sequence;
    if (!find_sequence_in_apdu(coupler, apdu, &sequence))
        return NULL;
    return escape_rule_for(sequences, COUNT_OF(sequences), sequence);
}

const struct escape_rule *springcard_judge_escape(const struct coupler *coupler,
                                                  struct bytes escape)
{
    struct bytes sequence;
    if (bytes_start_with(escape, BYTES(SPRINGCARD_CONTROL)))
        return escape_rule_for(sequences, COUNT_OF(sequences), bytes_after(escape, 1));
    if (find_sequence_in_apdu(coupler, escape, &sequence))
        return escape_rule_for(sequences, COUNT_OF(sequences), sequence);

    // A class that the interpreter has given up would be taken for a legacy command.
    const struct springcard_state *state = coupler->vendor_state;
    bool is_apdu = escape.size >= 4 &&
                   (escape.data[0] == APDU_CLASS_READER || escape.data[0] == state->certain_class);
    return is_apdu && is_for_interpreter(coupler, escape) &&
                   bytes_contain(card_instructions, escape.data[1])
               ? &card_instruction
               : &undescribed_escape;
}
