// A control sequence reaches a SpringCard coupler as an escape, or inside a READER CONTROL APDU.
// That APDU in turn can be an escape, be wrapped for another slot, and have any class byte.
#include "readers/springcard/springcard.h"

enum {
    TO_ANOTHER_SLOT = 0x80,
    SPRINGCORE_PROTOCOL_CLASS = 0x00,
    CODE_SIZE = 2,
    APDU_CODE_SIZE = 4,
    APDU_HEADER_SIZE = 5,
};

static const struct bytes card_instructions =
    BYTES_INIT(INS_LOAD_KEYS, INS_GENERAL_AUTHENTICATE, INS_READ_BINARY, INS_ENVELOPE, INS_GET_DATA,
               INS_UPDATE_BINARY, SPRINGCARD_CLASSIC_READ, SPRINGCARD_CLASSIC_WRITE,
               SPRINGCARD_CLASSIC_VALUE, SPRINGCARD_MEMORY_CONTROL, SPRINGCARD_SLOT_CONTROL,
               SPRINGCARD_CONFIGURE_SAM, SPRINGCARD_TEST, SPRINGCARD_ENCAPSULATE);

static const struct escape_rule card_instruction = {HARMLESS, .secret = true};

static const struct escape_rule obscure_wrapping = {
    .kind = ESCAPE_FOREIGN,
    .effect = "has a wrong length byte, which could hide a harmful control sequence",
    .secret = true,
    .moves_cards = true,
};

static bool is_for_interpreter(const struct device *device, struct bytes apdu)
{
    const struct springcard_state *state = device->vendor_state;
    return apdu.size >= 2 && apdu.data[0] != SPRINGCARD_INTERPRETER_OFF &&
           (apdu.data[0] == APDU_CLASS_READER || state->possible_classes[apdu.data[0]]);
}

static bool wraps_another(const struct apdu *apdu)
{
    return apdu->ins == SPRINGCARD_ENCAPSULATE && (apdu->p1 & TO_ANOTHER_SLOT);
}

// The innermost APDU, as far as the lengths add up.
static struct bytes unwrap(const struct device *device, struct bytes bytes)
{
    struct apdu apdu;
    while (is_for_interpreter(device, bytes) && apdu_parse(bytes, &apdu) && wraps_another(&apdu) &&
           apdu.data.size > 0)
        bytes = apdu.data;
    return bytes;
}

// The CSB6 manual's examples leave out the 58, and its text has it.
static struct bytes without_58(struct bytes data)
{
    return bytes_after(data, bytes_start_with(data, BYTES(SPRINGCARD_CONTROL)) ? 1 : 0);
}

static struct verdict worse(struct verdict one, struct verdict other)
{
    return one.rule == NULL || (other.rule != NULL && other.rule->kind > one.rule->kind) ? other
                                                                                         : one;
}

// Judges `head` followed by `rest`, which lies in `whole`, by the family's rules.
static struct verdict look_up(const struct device *device, struct bytes whole, struct bytes head,
                              struct bytes rest, const struct escape_rule *otherwise)
{
    struct buffer joined = LOCAL_BUFFER(APDU_MAX_SHORT_COMMAND);
    put_bytes(&joined, head);
    put_bytes(&joined, bytes_first(rest, joined.capacity - head.size));
    struct verdict verdict =
        guard_look_up(device->family->rules, buffer_bytes(&joined), CODE_SIZE, otherwise);
    buffer_clear(&joined);
    size_t start = rest.size > 0 ? (size_t)(rest.data - whole.data) : whole.size;
    verdict.name_size = start + verdict.name_size - head.size;
    return verdict;
}

static struct verdict judge_sequence(const struct device *device, struct bytes whole,
                                     struct bytes head, struct bytes rest)
{
    bool is_ordinary = head.data[0] == SPRINGCARD_CONTROL;
    return look_up(device, whole, head, rest, is_ordinary ? &unproven_escape : &foreign_escape);
}

// SpringCore's documentation has two forms, FF F0 class INS and FF F0 00 class. Its SDK also sends
// the older FF F0 00 00, which the second form reads as class 00.
static struct verdict judge_reader_control(const struct device *device, struct bytes whole,
                                           const struct apdu *apdu)
{
    struct verdict verdict =
        judge_sequence(device, whole, BYTES(SPRINGCARD_CONTROL), without_58(apdu->data));
    if (!device_has(device, HAS_COMMAND_CLASSES)) {
        bool is_usual = apdu_address(apdu) == 0 && !apdu->extended;
        return is_usual ? verdict
                        : worse(verdict, (struct verdict){&unproven_escape, verdict.name_size});
    }
    if (apdu->p1 != 0)
        return judge_sequence(device, whole, BYTES(apdu->p1, apdu->p2), apdu->data);
    if (apdu->p2 != 0)
        return judge_sequence(device, whole, BYTES(apdu->p2), apdu->data);
    return worse(verdict,
                 look_up(device, whole, BYTES(SPRINGCORE_PROTOCOL_CLASS), apdu->data, NULL));
}

struct verdict springcard_judge_apdu(const struct device *device, struct bytes whole)
{
    struct bytes bytes = unwrap(device, whole);
    if (!is_for_interpreter(device, bytes))
        return (struct verdict){0};
    struct apdu apdu;
    bool is_clear = apdu_parse(bytes, &apdu) || bytes.size <= APDU_HEADER_SIZE;
    if (!is_clear && (apdu.ins == SPRINGCARD_READER_CONTROL || wraps_another(&apdu)))
        return (struct verdict){&obscure_wrapping,
                                (size_t)(bytes.data - whole.data) + APDU_HEADER_SIZE};
    if (apdu.ins == SPRINGCARD_READER_CONTROL)
        return judge_reader_control(device, whole, &apdu);
    return look_up(device, whole, BYTES(APDU_CLASS_READER), bytes_after(bytes, 1), NULL);
}

struct verdict springcard_judge_escape(const struct device *device, struct bytes escape)
{
    // Both readings count, as the interpreter's class can be 58 too.
    struct verdict as_apdu = springcard_judge_apdu(device, escape);
    if (bytes_start_with(escape, BYTES(SPRINGCARD_CONTROL)))
        return worse(guard_look_up(device->family->rules, escape, CODE_SIZE, &unproven_escape),
                     as_apdu);

    // A class that the interpreter has given up would be taken for a legacy command.
    const struct springcard_state *state = device->vendor_state;
    if (!is_for_interpreter(device, escape) ||
        (escape.data[0] != APDU_CLASS_READER && escape.data[0] != state->certain_class))
        return worse(guard_look_up(device->family->rules, escape, CODE_SIZE, &foreign_escape),
                     as_apdu);
    if (as_apdu.rule != NULL)
        return as_apdu;
    bool is_known =
        escape.size >= APDU_CODE_SIZE && bytes_contain(card_instructions, escape.data[1]);
    return (struct verdict){is_known ? &card_instruction : &unproven_escape, APDU_CODE_SIZE};
}

struct bytes springcard_find_sequence(const struct device *device, struct bytes command)
{
    struct bytes bytes = unwrap(device, command);
    struct apdu apdu;
    if (is_for_interpreter(device, bytes) && apdu_parse(bytes, &apdu) &&
        apdu.ins == SPRINGCARD_READER_CONTROL)
        return without_58(apdu.data);
    return bytes_start_with(command, BYTES(SPRINGCARD_CONTROL)) ? bytes_after(command, 1)
                                                                : NO_BYTES;
}
