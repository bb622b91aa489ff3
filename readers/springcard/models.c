#include <string.h>

#include "readers/springcard/springcard.h"

#define CSB6_MANUAL "the CSB6 manual"
#define K663_MANUAL "the K663 manual, and SpringCard's description of CCID over serial"
#define BOTH_MANUALS "its USB descriptor, and the CSB6 and K663 manuals where they agree"
#define SPRINGCORE_PAGES "its USB descriptor, and parts of the SpringCore documentation"

// SpringCard's SDK (usb.cs) tells the generations by these ranges of product IDs.
static bool has_product_id_in(const struct link_identity *identity, uint16_t first, uint16_t last)
{
    return identity->vendor_id == springcard_vendor.usb_vendor && identity->product_id >= first &&
           identity->product_id <= last;
}

// No source shows a SpringCore's product ID off USB, so its name counts too.
static bool is_springcore(const struct link_identity *identity)
{
    static const char *const names[] = {"SpringPark", "SpringCore", "E518", "H518", "M519", "Puck"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strstr(identity->product, names[i]) != NULL)
            return true;
    return has_product_id_in(identity, 0x6000, 0x62FF);
}

static bool is_e663(const struct link_identity *identity)
{
    return !is_springcore(identity) && (strstr(identity->product, "E663") != NULL ||
                                        has_product_id_in(identity, 0x7000, 0xA1FF));
}

static bool is_twistywriter(const struct link_identity *identity)
{
    return strstr(identity->product, "Twisty") != NULL;
}

static bool is_k663(const struct link_identity *identity)
{
    return !is_twistywriter(identity) && strstr(identity->product, "K663") != NULL;
}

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
    // Its descriptor gives three slots, and the manual (1.2) gives the CSB6 an ID-1 slot.
    {.name = "csb6-secure", .title = "SpringCard CSB6 Secure", USB(0x7123),
     .family = &csb6_family, SLOTS(CL, ID1, SAM), .basis = CSB6_MANUAL},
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
    {.name = "k663", .title = "SpringCard K663", SERIAL, .is_on_serial = is_k663,
     .family = &k663_family, SLOTS(CL), .basis = K663_MANUAL},
    {.name = "twistywriter", .title = "SpringCard TwistyWriter", SERIAL,
     .is_on_serial = is_twistywriter,
     .family = &k663_family, SLOTS(CL), .basis = K663_MANUAL},
    {.name = "m519-serial", .title = "SpringCard M519 on serial", SERIAL,
     .is_on_serial = is_springcore,
     .family = &springcore_family, SLOTS(CL, ID1, SAM, SAM, SAM, SAM),
     .basis = "SpringCard's description of CCID over serial; commands as on USB"},
    {.name = "e663", .title = "SpringCard E663", .vendor = &springcard_vendor,
     .is_on_network = is_e663, .family = &e663_family, SLOTS(CL),
     .basis = "SpringCard's two TCP hosts, and the CSB6 and K663 manuals where they agree"},
    {.name = "springpark", .title = "SpringCard SpringPark", .vendor = &springcard_vendor,
     .is_on_network = is_springcore, .family = &springcore_family, SLOTS(CL),
     .basis = "SpringCard's two TCP hosts, and parts of the SpringCore documentation"},
    {0},
};
// clang-format on
