#include "readers/springcard/springcard.h"

#define CSB6_MANUAL "the CSB6 manual"
#define K663_MANUAL "the K663 manual, and SpringCard's description of CCID over serial"
#define DESCRIPTOR "its USB descriptor; commands as in the CSB6 and K663 manuals"
#define M519_SERIAL "SpringCard's description of CCID over serial; commands as on USB"

// clang-format off
#define USB(product, count, ...) \
    .vendor = &springcard_vendor, .usb_product = product, .slot_count = count, .roles = {__VA_ARGS__}
#define SERIAL .vendor = &springcard_vendor, .serial = &serial_ccid_protocol, .slot_count = 1
#define CORE .family = SPRINGCARD_CORE, .basis = DESCRIPTOR
#define K663 .family = SPRINGCARD_K663, .basis = K663_MANUAL
#define CL ROLE_CONTACTLESS
#define ID1 ROLE_CONTACT
#define SAM ROLE_SAM

// The titles of USB models are libccid's, so that reader names do not change with the driver.
static const struct model models[] = {
    {"prox-n-roll", "SpringCard Prox'N'Roll", USB(0x7141, 1, CL), .basis = CSB6_MANUAL},
    {"crazywriter", "SpringCard CrazyWriter", USB(0x7113, 3, CL, SAM, SAM), .basis = CSB6_MANUAL},
    {"csb6-basic", "SpringCard CSB6 Basic", USB(0x7121, 1, CL), .basis = CSB6_MANUAL},
    {"csb6-secure", "SpringCard CSB6 Secure", USB(0x7123, 3, CL, SAM, SAM), .basis = CSB6_MANUAL},
    {"csb6", "SpringCard CSB6 Ultimate", USB(0x7124, 5, CL, ID1, SAM, SAM, SAM),
     .basis = CSB6_MANUAL},
    {"easyfinger", "SpringCard EasyFinger Standard", USB(0x7136, 2, CL, ID1), .basis = CSB6_MANUAL},
    {"easyfinger-ultimate", "SpringCard EasyFinger Ultimate", USB(0x7138, 4, CL, ID1, SAM, SAM),
     .basis = CSB6_MANUAL},
    {"nfc-roll", "SpringCard NFC'Roll", USB(0x8141, 1, CL), .basis = DESCRIPTOR},
    {"h663", "SpringCard H663 Series", USB(0x91B1, 2, CL, SAM), .basis = DESCRIPTOR},
    {"h512", "SpringCard H512 Series", USB(0xA1A1, 2, CL, SAM), .basis = DESCRIPTOR},
    {"springcore", "SpringCard SpringCore", USB(0x6012, 2, CL, SAM), CORE},
    {"springcore", "SpringCard SpringCore", USB(0x601A, 2, CL, SAM), CORE},
    {"e518", "SpringCard E518", USB(0x6112, 2, CL, SAM), CORE},
    {"e518", "SpringCard E518", USB(0x611A, 2, CL, SAM), CORE},
    {"h518", "SpringCard H518", USB(0x6122, 2, CL, SAM), CORE},
    {"h518", "SpringCard H518", USB(0x612A, 2, CL, SAM), CORE},
    {"puck", "SpringCard Puck", USB(0x6132, 2, CL, SAM), CORE},
    {"puck", "SpringCard Puck", USB(0x613A, 2, CL, SAM), CORE},
    {"m519", "SpringCard M519", USB(0x6212, 6, CL, ID1, SAM, SAM, SAM, SAM), CORE},
    {"m519", "SpringCard M519", USB(0x621A, 6, CL, ID1, SAM, SAM, SAM, SAM), CORE},
    {"k663", "SpringCard K663", SERIAL, K663},
    {"twistywriter", "SpringCard TwistyWriter", SERIAL, .product_hint = "Twisty", K663},
    {"m519-serial", "SpringCard M519 on serial", SERIAL, .product_hint = "M519",
     .family = SPRINGCARD_CORE, .basis = M519_SERIAL},
    {0},
};
// clang-format on

enum springcard_family springcard_family(const struct model *model)
{
    return (enum springcard_family)model->family;
}

struct bytes springcard_ask(struct coupler *coupler, unsigned slot, struct bytes sequence,
                            struct buffer storage)
{
    struct bytes answer = coupler_ask_reader(coupler, slot, sequence, storage);
    return bytes_start_with(answer, BYTES(SPRINGCARD_OK)) ? bytes_after(answer, 1) : NO_BYTES;
}

// Any tone, even one of no length, takes the buzzer from the firmware until it is given back.
// Register CC would do it too, but may be written only 100 times.
static void set_beep(struct coupler *coupler, bool on)
{
    struct bytes no_tone = BYTES(SPRINGCARD_CONTROL, 0x1C, 0x00, 0x00);
    springcard_ask(coupler, 0, on ? bytes_first(no_tone, 2) : no_tone, LOCAL_BUFFER(8));
}

const struct vendor springcard_vendor = {
    .usb_vendor = 0x1C34,
    .models = models,
    .dialect = PIX_DIALECT_SPRINGCARD,
    .state_size = sizeof(struct springcard_state),
    .describe = springcard_describe,
    .set_beep = set_beep,
    .judge_escape = springcard_judge_escape,
    .judge_apdu = springcard_judge_apdu,
    .after_escape = springcard_after_escape,
    .interpreter_of = springcard_interpreter_of,
    .identify_card = springcard_identify_card,
};
