#include "sim/core/model.h"

#include "sim/firmwares/acs/acs.h"
#include "sim/firmwares/multi_iso/multi_iso.h"
#include "sim/firmwares/springcard/springcard.h"
#include "sim/wires/wire.h"

// CCID 1.1, dwFeatures.
enum feature {
    AUTOMATIC_PARAMETERS = 0x02,
    AUTOMATIC_ACTIVATION = 0x04,
    AUTOMATIC_VOLTAGE = 0x08,
    AUTOMATIC_CLOCK = 0x10,
    AUTOMATIC_BAUD_RATE = 0x20,
    AUTOMATIC_NEGOTIATION = 0x40,
    AUTOMATIC_PPS = 0x80,
    AUTOMATIC_IFSD = 0x400,
    SHORT_APDUS = 0x20000,
    EXTENDED_APDUS = 0x40000,
};

// clang-format off
#define A_AND_B (TECH_BIT(TECH_ISO14443A) | TECH_BIT(TECH_ISO14443B))
// The CSB6 manual, 3.5.1: what every chip there can read, and what the RC632 adds.
#define H512_CARDS (A_AND_B | TECH_BIT(TECH_INNOVATRON) | TECH_BIT(TECH_TYPE1) | TECH_BIT(TECH_SR) | \
                    TECH_BIT(TECH_PICOPASS) | TECH_BIT(TECH_CTS))
#define CSB6_CARDS (H512_CARDS | TECH_BIT(TECH_ISO15693) | TECH_BIT(TECH_ICODE1))
#define K663_CARDS ((H512_CARDS & ~TECH_BIT(TECH_CTS)) | TECH_BIT(TECH_ISO15693) | \
                    TECH_BIT(TECH_EM4134) | TECH_BIT(TECH_FELICA))
#define NFC_CARDS (A_AND_B | TECH_BIT(TECH_TYPE1) | TECH_BIT(TECH_FELICA))
#define ACR1552_CARDS (NFC_CARDS | TECH_BIT(TECH_ISO15693) | TECH_BIT(TECH_SR))
#define MULTI_ISO_CARDS (A_AND_B | TECH_BIT(TECH_TYPE1) | TECH_BIT(TECH_ISO15693))

// The values of dwFeatures in the descriptors of LudovicRousseau/CCID, readers/.
#define ADJUSTS_ITSELF (AUTOMATIC_PARAMETERS | AUTOMATIC_VOLTAGE | AUTOMATIC_CLOCK | AUTOMATIC_BAUD_RATE)
#define WITH_PPS (ADJUSTS_ITSELF | AUTOMATIC_PPS | AUTOMATIC_IFSD)
#define WITH_NEGOTIATION (ADJUSTS_ITSELF | AUTOMATIC_NEGOTIATION | AUTOMATIC_IFSD)

#define CONTACTLESS {.socket = SOCKET_CONTACTLESS, .name = "Contactless"}
#define CONTACT {.socket = SOCKET_CONTACT, .name = "Contact"}
#define SAM(which) {.socket = SOCKET_SAM, .name = "SIM/SAM (" which ")"}
#define M519_SLOTS .slots = {CONTACTLESS, CONTACT, SAM("A"), SAM("B"), SAM("C"), SAM("D")}

#define SPRINGCARD .vendor = "SpringCard", .firmware = &springcard_firmware, .usb_vendor = 0x1C34
#define CSB6_FAMILY SPRINGCARD, .variant = &csb6_variant, .version = 0x0170, .technologies = CSB6_CARDS
#define H512_FAMILY SPRINGCARD, .variant = &h512_variant, .version = 0x0202, .technologies = H512_CARDS
#define H663_FAMILY SPRINGCARD, .variant = &h663_variant, .version = 0x0202, .technologies = K663_CARDS
#define K663_FAMILY SPRINGCARD, .variant = &k663_variant, .version = 0x0202, .technologies = K663_CARDS
#define SPRINGCORE_FAMILY \
    SPRINGCARD, .variant = &springcore_variant, .version = 0x0130, .technologies = K663_CARDS
#define SPRINGCARD_INTERFACE(level, ...) \
    .interfaces = {{.features = WITH_NEGOTIATION | AUTOMATIC_ACTIVATION | (level), \
                    .clock_khz = 4000, .max_bit_rate = 500000, __VA_ARGS__}}
#define CSB6_USB(...) .wire = &usb_wire, \
    SPRINGCARD_INTERFACE(SHORT_APDUS, .max_message_size = 271, .busy_slots = 1, __VA_ARGS__)
#define SPRINGCORE_USB(...) .wire = &usb_wire, \
    SPRINGCARD_INTERFACE(EXTENDED_APDUS, .max_message_size = 65554, __VA_ARGS__)
#define SPRINGCARD_SERIAL(level, ...) .wire = &serial_ccid_wire, .baud = 38400, \
    SPRINGCARD_INTERFACE(level, .busy_slots = 1, __VA_ARGS__)
#define SPRINGCARD_TCP(level, ...) .wire = &tcp_ccid_wire, \
    SPRINGCARD_INTERFACE(level, .slot_count = 1, .busy_slots = 1, __VA_ARGS__), .slots = {CONTACTLESS}

#define ACS .vendor = "ACS", .wire = &usb_wire, .firmware = &acs_firmware, .usb_vendor = 0x072F
#define ACR1251_FAMILY ACS, .variant = &acr1251_variant, .version = 0x0100, .technologies = NFC_CARDS
#define ACR1252_FAMILY ACS, .variant = &acr1252u_variant, .version = 0x0100, .technologies = NFC_CARDS
#define ACR1552_FAMILY ACS, .variant = &acr1552u_variant, .version = 0x0100, .technologies = ACR1552_CARDS
#define ONE_SLOT .slot_count = 1, .busy_slots = 1
#define ACS_PICC(...) {ONE_SLOT, .clock_khz = 4000, .max_bit_rate = 250000, __VA_ARGS__}
#define T1_PICC(...) \
    ACS_PICC(.features = AUTOMATIC_NEGOTIATION | EXTENDED_APDUS, .max_message_size = 522, \
             .offers_only_t1 = true, __VA_ARGS__)
#define ACR1252_PICC(...) ACS_PICC(.features = WITH_PPS | EXTENDED_APDUS, .max_message_size = 522, __VA_ARGS__)
#define ACR1252_SAM(...) {ONE_SLOT, .features = WITH_PPS | SHORT_APDUS, .max_message_size = 288, \
                          .clock_khz = 3420, .max_bit_rate = 213750, __VA_ARGS__}
#define ACR1552_INTERFACE(...) {ONE_SLOT, .features = WITH_PPS | EXTENDED_APDUS, \
                                .max_message_size = 516, .clock_khz = 5000, __VA_ARGS__}
#define ACR1552_PICC(its_name) \
    ACR1552_INTERFACE(.name = (its_name), .max_clock_khz = 13560, .bit_rate = 105938, .max_bit_rate = 847500)
#define ACS_TWO_SLOTS .slots = {CONTACTLESS, {.socket = SOCKET_SAM_ALWAYS_PRESENT}}
// The features are those that acsccid imposes.
#define ACS_THREE_SLOTS(sam_bit_rate) \
    .slots = {{.socket = SOCKET_CONTACT, .features = WITH_PPS | SHORT_APDUS}, \
              {.socket = SOCKET_CONTACTLESS, .features = WITH_NEGOTIATION | EXTENDED_APDUS}, \
              {.socket = SOCKET_SAM_ALWAYS_PRESENT, .features = WITH_PPS | SHORT_APDUS, \
               .max_bit_rate = (sam_bit_rate)}}

#define MULTI_ISO .firmware = &multi_iso_firmware, .version = 0x0123, .technologies = MULTI_ISO_CARDS

static const struct sim_model models[] = {
    {.name = "prox-n-roll", .product = "Prox'N'Roll", .usb_product = 0x7141, CSB6_FAMILY,
     CSB6_USB(.slot_count = 1), .slots = {CONTACTLESS}},
    {.name = "crazywriter", .product = "CrazyWriter", .usb_product = 0x7113, CSB6_FAMILY,
     CSB6_USB(.slot_count = 3), .slots = {CONTACTLESS, SAM("Aux A"), SAM("Aux B")}},
    {.name = "csb6-basic", .product = "CSB6 Basic", .usb_product = 0x7121, CSB6_FAMILY,
     CSB6_USB(.slot_count = 1), .slots = {CONTACTLESS}},
    {.name = "csb6-secure", .product = "CSB6 Secure", .usb_product = 0x7123, CSB6_FAMILY,
     CSB6_USB(.slot_count = 3), .slots = {CONTACTLESS, CONTACT, SAM("Main")}},
    {.name = "csb6", .product = "CSB6 Ultimate", .usb_product = 0x7124, CSB6_FAMILY,
     CSB6_USB(.slot_count = 5),
     .slots = {CONTACTLESS, CONTACT, SAM("Main"), SAM("Aux A"), SAM("Aux B")}},
    {.name = "easyfinger", .product = "EasyFinger Standard", .usb_product = 0x7136, CSB6_FAMILY,
     CSB6_USB(.slot_count = 2), .slots = {CONTACTLESS, CONTACT}},
    {.name = "easyfinger-ultimate", .product = "EasyFinger Ultimate", .usb_product = 0x7138,
     CSB6_FAMILY, CSB6_USB(.slot_count = 4),
     .slots = {CONTACTLESS, CONTACT, SAM("Aux A"), SAM("Aux B")}},
    {.name = "k663", .product = "K663", K663_FAMILY,
     SPRINGCARD_SERIAL(SHORT_APDUS, .slot_count = 1, .max_message_size = 272), .slots = {CONTACTLESS}},
    {.name = "twistywriter", .product = "TwistyWriter", K663_FAMILY,
     SPRINGCARD_SERIAL(SHORT_APDUS, .slot_count = 1, .max_message_size = 272), .slots = {CONTACTLESS}},
    // What each slot of these holds is not published: the roles are assumed.
    {.name = "nfc-roll", .product = "NFC'Roll", .usb_product = 0x8141, H512_FAMILY,
     CSB6_USB(.slot_count = 1), .slots = {CONTACTLESS}},
    {.name = "h663", .product = "H663 Series", .usb_product = 0x91B1, H663_FAMILY,
     CSB6_USB(.slot_count = 2), .slots = {CONTACTLESS, SAM("A")}},
    {.name = "h512", .product = "H512 Series", .usb_product = 0xA1A1, H512_FAMILY,
     CSB6_USB(.slot_count = 2), .slots = {CONTACTLESS, SAM("A")}},
    {.name = "springcore", .product = "SpringCore", .usb_product = 0x6012, SPRINGCORE_FAMILY,
     SPRINGCORE_USB(.slot_count = 2, .busy_slots = 5), .slots = {CONTACTLESS, SAM("A")}},
    {.name = "e518", .product = "E518", .usb_product = 0x6112, SPRINGCORE_FAMILY,
     SPRINGCORE_USB(.slot_count = 2, .busy_slots = 5), .slots = {CONTACTLESS, SAM("A")}},
    {.name = "h518", .product = "H518", .usb_product = 0x6122, SPRINGCORE_FAMILY,
     SPRINGCORE_USB(.slot_count = 2, .busy_slots = 5), .slots = {CONTACTLESS, SAM("A")}},
    {.name = "puck", .product = "Puck", .usb_product = 0x6132, SPRINGCORE_FAMILY,
     SPRINGCORE_USB(.slot_count = 2, .busy_slots = 1, .never_extends_time = true),
     .slots = {CONTACTLESS, SAM("A")}},
    {.name = "m519", .product = "M519", .usb_product = 0x6212, SPRINGCORE_FAMILY,
     SPRINGCORE_USB(.slot_count = 6, .busy_slots = 1), M519_SLOTS},
    // springcard/springcard-ccid-serial has room for 65545 bytes after the header.
    {.name = "m519-serial", .product = "M519", .usb_product = 0x6212, SPRINGCORE_FAMILY,
     SPRINGCARD_SERIAL(EXTENDED_APDUS, .slot_count = 6, .max_message_size = 65555), M519_SLOTS},
    // As the stub device of springcard-dotnet-libraries describes itself. That the commands are the
    // K663's is assumed.
    {.name = "e663", .product = "E663", .usb_product = 0x91C1, SPRINGCARD, .variant = &k663_variant,
     .version = 0x0203, .technologies = K663_CARDS, SPRINGCARD_TCP(SHORT_APDUS, .max_message_size = 271)},
    // An E518 inside. Its own product ID and its slots are not published.
    {.name = "springpark", .product = "SpringPark", .usb_product = 0x6112, SPRINGCORE_FAMILY,
     SPRINGCARD_TCP(EXTENDED_APDUS, .max_message_size = 65554)},

    {.name = "acr128u", .product = "ACR128U", .usb_product = 0x2100, ACS,
     .variant = &acr128u_variant, .version = 0x0100, .technologies = A_AND_B | TECH_BIT(TECH_SR),
     .interfaces = {{.slot_count = 3, .features = WITH_PPS | SHORT_APDUS, .max_message_size = 271,
                     .busy_slots = 1, .clock_khz = 3600, .max_bit_rate = 116129, .undescribed = true}},
     .slots = {CONTACT, {.socket = SOCKET_CONTACTLESS, .features = WITH_NEGOTIATION | SHORT_APDUS},
               {.socket = SOCKET_SAM_ALWAYS_PRESENT, .max_bit_rate = 9677}}},
    {.name = "acr122u", .product = "ACR122U PICC Interface", .usb_product = 0x2200, ACS,
     .variant = &acr122u_variant, .version = 0x0207, .technologies = NFC_CARDS,
     .has_kernel_driver = true, .lacks_usb_serial_number = true, .slots = {CONTACTLESS},
     .interfaces = {ACS_PICC(.features = AUTOMATIC_NEGOTIATION | SHORT_APDUS, .max_message_size = 271,
                             .offers_only_t1 = true, .miscounts_long_messages = true,
                             .interrupt_interval_ms = 2)}},
    // The SAM's limit is acsccid's 688172 bit/s at 4 MHz, for this reader's clock.
    {.name = "acr1281u-c1", .product = "ACR1281 1S Dual Reader", .usb_product = 0x2224, ACS,
     .variant = &acr1281u_variant, .version = 0x0503, .technologies = A_AND_B,
     .lacks_usb_serial_number = true,
     .interfaces = {{.slot_count = 3, .features = WITH_PPS | EXTENDED_APDUS, .max_message_size = 522,
                     .busy_slots = 1, .clock_khz = 4800, .max_bit_rate = 412903}},
     ACS_THREE_SLOTS(825806)},
    {.name = "acr1251", .product = "ACR1251 Dual Reader", .usb_product = 0x221A, ACR1251_FAMILY,
     .interfaces = {T1_PICC(.name = "ACR1251 Dual Reader PICC"),
                    {.name = "ACR1251 Dual Reader SAM", ONE_SLOT, .max_message_size = 288,
                     .features = ADJUSTS_ITSELF | AUTOMATIC_PPS | SHORT_APDUS,
                     .clock_khz = 4800, .max_bit_rate = 344100}},
     ACS_TWO_SLOTS},
    {.name = "acr1251-dual", .product = "ACR1251 1S Dual Reader", .usb_product = 0x2242, ACR1251_FAMILY,
     .interfaces = {{.slot_count = 3, .features = WITH_PPS | SHORT_APDUS, .max_message_size = 271,
                     .busy_slots = 1, .clock_khz = 4000, .max_bit_rate = 344100}},
     ACS_THREE_SLOTS(125000)},
    {.name = "acr1252u", .product = "ACR1252 Dual Reader", .usb_product = 0x223B, ACR1252_FAMILY,
     .lacks_usb_serial_number = true,
     .interfaces = {T1_PICC(.name = "ACR1252 Dual Reader PICC"),
                    ACR1252_SAM(.name = "ACR1252 Dual Reader SAM")}, ACS_TWO_SLOTS},
    {.name = "acr1252-imp", .product = "ACR1252IMP Reader", .usb_product = 0x2259, ACR1252_FAMILY,
     .interfaces = {ACR1252_PICC(.name = "ACR1252IMP Reader PICC"),
                    ACR1252_SAM(.name = "ACR1252IMP Reader SAM")}, ACS_TWO_SLOTS},
    {.name = "acr1252-cl", .product = "ACR1252 Reader", .usb_product = 0x223E, ACR1252_FAMILY,
     .interfaces = {ACR1252_PICC(.name = "ACR1252 Reader PICC")}, .slots = {CONTACTLESS}},
    {.name = "acr1552u", .product = "ACR1552 1S CL Reader", .usb_product = 0x2303, ACR1552_FAMILY,
     .interfaces = {ACR1552_PICC("ACR1552 1S CL Reader PICC"),
                    ACR1552_INTERFACE(.name = "ACR1552 1S CL Reader SAM", .max_bit_rate = 625000,
                                      .bit_rate = 13441, .has_no_interrupt = true)},
     ACS_TWO_SLOTS},
    {.name = "acr1552-cl", .product = "ACR1552 CL Reader", .usb_product = 0x2308, ACR1552_FAMILY,
     .interfaces = {ACR1552_PICC("ACR1552 CL Reader PICC")},
     .slots = {CONTACTLESS}},

    {.name = "multi-iso", .vendor = "Identive", .product = "Multi-ISO HF Reader - RS232", MULTI_ISO,
     .wire = &epcsc_wire, .baud = 115200, .interfaces = {{.slot_count = 1}}, .slots = {CONTACTLESS}},
    {.name = "multi-iso-usb", .vendor = "Identive Technologies", .product = "Multi-ISO HF Reader - USB",
     MULTI_ISO, .wire = &usb_wire, .usb_vendor = 0x1FFA, .usb_product = 0x000C,
     .interfaces = {{.name = "CCID IFD", ONE_SLOT, .max_message_size = 1034,
                     .features = WITH_PPS | AUTOMATIC_ACTIVATION | EXTENDED_APDUS,
                     .clock_khz = 3686, .max_bit_rate = 344105}},
     .slots = {CONTACTLESS}},
};
// clang-format on

const struct sim_model *sim_model_at(size_t index)
{
    return index < COUNT_OF(models) ? &models[index] : NULL;
}

const struct sim_model *sim_model_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(models); i++)
        if (g_ascii_strcasecmp(models[i].name, name) == 0)
            return &models[i];
    return NULL;
}

unsigned sim_model_slot_count(const struct sim_model *model)
{
    unsigned count = 0;
    for (size_t i = 0; i < SIM_MAX_INTERFACES; i++)
        count += model->interfaces[i].slot_count;
    return count;
}

bool sim_model_can_read(const struct sim_model *model, const struct card *card)
{
    return (model->technologies | TECH_BIT(TECH_CONTACT)) & TECH_BIT(card->kind.technology);
}

char *sim_model_slot_label(const struct sim_model *model, unsigned slot)
{
    if (model->slots[slot].socket == SOCKET_CONTACTLESS)
        return g_strdup("contactless");
    if (model->slots[slot].socket == SOCKET_CONTACT)
        return g_strdup("contact");
    unsigned ordinal = 1;
    for (unsigned i = 0; i < slot; i++)
        ordinal += model->slots[i].socket >= SOCKET_SAM_ALWAYS_PRESENT;
    return ordinal == 1 ? g_strdup("sam") : g_strdup_printf("sam%u", ordinal);
}

char *sim_model_slot_labels(const struct sim_model *model)
{
    GString *labels = g_string_new(NULL);
    for (unsigned slot = 0; slot < sim_model_slot_count(model); slot++) {
        g_autofree char *label = sim_model_slot_label(model, slot);
        g_string_append_printf(labels, "%s%s", slot > 0 ? ", " : "", label);
    }
    return g_string_free(labels, false);
}
