#include "readers/springcard/springcard.h"

#define CSB6_MANUAL "the CSB6 manual"
#define K663_MANUAL "the K663 manual, and SpringCard's description of CCID over serial"
#define BOTH_MANUALS "its USB descriptor, and the CSB6 and K663 manuals where they agree"
#define SPRINGCORE_PAGES "its USB descriptor, and parts of the SpringCore documentation"

// clang-format off
#define USB(product) .vendor = &springcard_vendor, .usb_product = (product)
#define SERIAL .vendor = &springcard_vendor, .serial = &serial_ccid_protocol
#define SLOTS(...) .slot_count = COUNT_OF(((enum slot_role[]){__VA_ARGS__})), .roles = {__VA_ARGS__}
#define CL ROLE_CONTACTLESS
#define ID1 ROLE_CONTACT
#define SAM ROLE_SAM

// The titles of USB models are libccid's, so that reader names do not change with the driver.
const struct model springcard_models[] = {
    {.name = "prox-n-roll", .title = "SpringCard Prox'N'Roll", USB(0x7141),
     .family = &csb6_family, SLOTS(CL), .basis = CSB6_MANUAL},
    {.name = "crazywriter", .title = "SpringCard CrazyWriter", USB(0x7113),
     .family = &csb6_family, SLOTS(CL, SAM, SAM), .basis = CSB6_MANUAL},
    {.name = "csb6-basic", .title = "SpringCard CSB6 Basic", USB(0x7121),
     .family = &csb6_family, SLOTS(CL), .basis = CSB6_MANUAL},
    {.name = "csb6-secure", .title = "SpringCard CSB6 Secure", USB(0x7123),
     .family = &csb6_family, SLOTS(CL, SAM, SAM), .basis = CSB6_MANUAL},
    {.name = "csb6", .title = "SpringCard CSB6 Ultimate", USB(0x7124),
     .family = &csb6_family, SLOTS(CL, ID1, SAM, SAM, SAM), .basis = CSB6_MANUAL},
    {.name = "easyfinger", .title = "SpringCard EasyFinger Standard", USB(0x7136),
     .family = &csb6_family, SLOTS(CL, ID1), .basis = CSB6_MANUAL},
    {.name = "easyfinger-ultimate", .title = "SpringCard EasyFinger Ultimate", USB(0x7138),
     .family = &csb6_family, SLOTS(CL, ID1, SAM, SAM), .basis = CSB6_MANUAL},
    {.name = "nfc-roll", .title = "SpringCard NFC'Roll", USB(0x8141),
     .family = &h512_family, SLOTS(CL), .basis = BOTH_MANUALS},
    {.name = "h663", .title = "SpringCard H663 Series", USB(0x91B1),
     .family = &h663_family, SLOTS(CL, SAM), .basis = BOTH_MANUALS},
    {.name = "h512", .title = "SpringCard H512 Series", USB(0xA1A1),
     .family = &h512_family, SLOTS(CL, SAM), .basis = BOTH_MANUALS},
    {.name = "springcore", .title = "SpringCard SpringCore", USB(0x6012),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "springcore", .title = "SpringCard SpringCore", USB(0x601A),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "e518", .title = "SpringCard E518", USB(0x6112),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "e518", .title = "SpringCard E518", USB(0x611A),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "h518", .title = "SpringCard H518", USB(0x6122),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "h518", .title = "SpringCard H518", USB(0x612A),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "puck", .title = "SpringCard Puck", USB(0x6132),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "puck", .title = "SpringCard Puck", USB(0x613A),
     .family = &springcore_family, SLOTS(CL, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "m519", .title = "SpringCard M519", USB(0x6212),
     .family = &springcore_family, SLOTS(CL, ID1, SAM, SAM, SAM, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "m519", .title = "SpringCard M519", USB(0x621A),
     .family = &springcore_family, SLOTS(CL, ID1, SAM, SAM, SAM, SAM), .basis = SPRINGCORE_PAGES},
    {.name = "k663", .title = "SpringCard K663", SERIAL,
     .family = &k663_family, SLOTS(CL), .basis = K663_MANUAL},
    {.name = "twistywriter", .title = "SpringCard TwistyWriter", SERIAL, .product_hint = "Twisty",
     .family = &k663_family, SLOTS(CL), .basis = K663_MANUAL},
    {.name = "m519-serial", .title = "SpringCard M519 on serial", SERIAL, .product_hint = "M519",
     .family = &springcore_family, SLOTS(CL, ID1, SAM, SAM, SAM, SAM),
     .basis = "SpringCard's description of CCID over serial; commands as on USB"},
    {0},
};
// clang-format on
