#include "readers/springcard/springcard.h"

#define CSB6_MANUAL "the CSB6 manual"
#define K663_MANUAL "the K663 manual, and SpringCard's description of CCID over serial"

// clang-format off
#define USB(product, count, ...) \
    .vendor = &springcard_vendor, .usb_product = product, .slot_count = count, .roles = {__VA_ARGS__}
#define SERIAL .vendor = &springcard_vendor, .serial = &serial_ccid_protocol, .slot_count = 1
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
    {"k663", "SpringCard K663", SERIAL, .basis = K663_MANUAL},
    {"twistywriter", "SpringCard TwistyWriter", SERIAL, .product_hint = "Twisty",
     .basis = K663_MANUAL},
};
// clang-format on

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
    .model_count = COUNT_OF(models),
    .dialect = PIX_DIALECT_SPRINGCARD,
    .state_size = sizeof(struct springcard_state),
    .describe = springcard_describe,
    .set_beep = set_beep,
    .judge_escape = springcard_judge_escape,
    .judge_apdu = springcard_judge_apdu,
    .after_escape = springcard_after_escape,
    .identify_card = springcard_identify_card,
};
