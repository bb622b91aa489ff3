#include "sim/model.h"

#include "sim/firmwares/acs/acs.h"
#include "sim/firmwares/multi_iso/multi_iso.h"
#include "sim/firmwares/springcard/springcard.h"
#include "sim/wires/wire.h"

// clang-format off
#define A_AND_B (TECH_BIT(TECH_ISO14443A) | TECH_BIT(TECH_ISO14443B))
#define SPRINGCARD_CARDS (A_AND_B | TECH_BIT(TECH_INNOVATRON) | TECH_BIT(TECH_TYPE1) | \
                          TECH_BIT(TECH_SR) | TECH_BIT(TECH_PICOPASS) | TECH_BIT(TECH_ISO15693))
#define K663_CARDS (SPRINGCARD_CARDS | TECH_BIT(TECH_EM4134) | TECH_BIT(TECH_FELICA))
#define NFC_CARDS (A_AND_B | TECH_BIT(TECH_TYPE1) | TECH_BIT(TECH_FELICA))
#define ACR1552_CARDS (NFC_CARDS | TECH_BIT(TECH_ISO15693) | TECH_BIT(TECH_SR))
#define MULTI_ISO_CARDS (A_AND_B | TECH_BIT(TECH_TYPE1) | TECH_BIT(TECH_ISO15693))

#define CSB6_GROUP(product_id, slot_count) \
    &usb_wire, &springcard_firmware, &csb6_variant, 0x1C34, product_id, 0x0170, \
    .technologies = SPRINGCARD_CARDS | TECH_BIT(TECH_CTS) | TECH_BIT(TECH_ICODE1), \
    .interfaces = {{slot_count, 0x0002047E, 271, 1, 4000, .max_bit_rate = 500000}}
#define K663_GROUP \
    &serial_ccid_wire, &springcard_firmware, &k663_variant, 0x1C34, 0x0000, 0x0202, .baud = 38400, \
    .technologies = K663_CARDS, \
    .interfaces = {{1, 0x0002047E, 272, 1, 4000, .max_bit_rate = 500000}}, .slots = {CONTACTLESS}
#define H663_GROUP(product_id, slot_count) \
    &usb_wire, &springcard_firmware, &k663_variant, 0x1C34, product_id, 0x0202, \
    .technologies = K663_CARDS, \
    .interfaces = {{slot_count, 0x0002047E, 271, 1, 4000, .max_bit_rate = 500000}}
#define SPRINGCORE_GROUP(product_id, slot_count, ...) \
    &usb_wire, &springcard_firmware, &springcore_variant, 0x1C34, product_id, 0x0130, \
    .technologies = K663_CARDS, \
    .interfaces = {{slot_count, 0x0004047E, 65554, .clock_khz = 4000, .max_bit_rate = 500000, \
                    __VA_ARGS__}}

#define ACS(variant, product_id, version, cards) \
    &usb_wire, &acs_firmware, &(variant), 0x072F, product_id, version, .technologies = (cards)
#define ACS_PICC(features, message_size, ...) {1, features, message_size, 1, 4000, 344100, __VA_ARGS__}
#define ACS_SAM(features, message_size, ...) {1, features, message_size, 1, 4000, 250000, __VA_ARGS__}
#define ACS_TWO_SLOTS .slots = {CONTACTLESS, {.socket = SOCKET_SAM_ALWAYS_PRESENT}}
#define ACS_THREE_SLOTS(sam_bit_rate) \
    .slots = {{SOCKET_CONTACT, .features = 0x000204BA}, {SOCKET_CONTACTLESS, .features = 0x0004047A}, \
              {SOCKET_SAM_ALWAYS_PRESENT, .features = 0x000204BA, .max_bit_rate = (sam_bit_rate)}}

#define M519_SLOTS .slots = {CONTACTLESS, CONTACT, SAM("A"), SAM("B"), SAM("C"), SAM("D")}
#define CONTACTLESS {SOCKET_CONTACTLESS, .name = "Contactless"}
#define CONTACT {SOCKET_CONTACT, .name = "Contact"}
#define SAM(which) {SOCKET_SAM, .name = "SIM/SAM (" which ")"}

static const struct sim_model models[] = {
    {"prox-n-roll", "SpringCard", "Prox'N'Roll", CSB6_GROUP(0x7141, 1), .slots = {CONTACTLESS}},
    {"crazywriter", "SpringCard", "CrazyWriter", CSB6_GROUP(0x7113, 3),
     .slots = {CONTACTLESS, SAM("Aux A"), SAM("Aux B")}},
    {"csb6-basic", "SpringCard", "CSB6 Basic", CSB6_GROUP(0x7121, 1), .slots = {CONTACTLESS}},
    {"csb6-secure", "SpringCard", "CSB6 Secure", CSB6_GROUP(0x7123, 3),
     .slots = {CONTACTLESS, CONTACT, SAM("Main")}},
    {"csb6", "SpringCard", "CSB6 Ultimate", CSB6_GROUP(0x7124, 5),
     .slots = {CONTACTLESS, CONTACT, SAM("Main"), SAM("Aux A"), SAM("Aux B")}},
    {"easyfinger", "SpringCard", "EasyFinger Standard", CSB6_GROUP(0x7136, 2),
     .slots = {CONTACTLESS, CONTACT}},
    {"easyfinger-ultimate", "SpringCard", "EasyFinger Ultimate", CSB6_GROUP(0x7138, 4),
     .slots = {CONTACTLESS, CONTACT, SAM("Aux A"), SAM("Aux B")}},
    {"k663", "SpringCard", "K663", K663_GROUP},
    {"twistywriter", "SpringCard", "TwistyWriter", K663_GROUP},
    // What each slot of these holds is not published: the roles are assumed.
    {"nfc-roll", "SpringCard", "NFC'Roll", H663_GROUP(0x8141, 1), .slots = {CONTACTLESS}},
    {"h663", "SpringCard", "H663 Series", H663_GROUP(0x91B1, 2), .slots = {CONTACTLESS, SAM("A")}},
    {"h512", "SpringCard", "H512 Series", H663_GROUP(0xA1A1, 2), .slots = {CONTACTLESS, SAM("A")}},
    {"springcore", "SpringCard", "SpringCore", SPRINGCORE_GROUP(0x6012, 2, .busy_slots = 5),
     .slots = {CONTACTLESS, SAM("A")}},
    {"e518", "SpringCard", "E518", SPRINGCORE_GROUP(0x6112, 2, .busy_slots = 5),
     .slots = {CONTACTLESS, SAM("A")}},
    {"h518", "SpringCard", "H518", SPRINGCORE_GROUP(0x6122, 2, .busy_slots = 5),
     .slots = {CONTACTLESS, SAM("A")}},
    {"puck", "SpringCard", "Puck",
     SPRINGCORE_GROUP(0x6132, 2, .busy_slots = 1, .never_extends_time = true),
     .slots = {CONTACTLESS, SAM("A")}},
    {"m519", "SpringCard", "M519", SPRINGCORE_GROUP(0x6212, 6, .busy_slots = 1), M519_SLOTS},
    {"m519-serial", "SpringCard", "M519", &serial_ccid_wire, &springcard_firmware,
     &springcore_variant, 0x1C34, 0x6212, 0x0130, .baud = 38400, .technologies = K663_CARDS,
     .interfaces = {{6, 0x0004047E, 65554, 1, 4000, .max_bit_rate = 500000}}, M519_SLOTS},

    {"acr128u", "ACS", "ACR128U", ACS(acr128u_variant, 0x2100, 0x0100, A_AND_B | TECH_BIT(TECH_SR)),
     .interfaces = {{3, 0x000204BA, 271, 1, 3600, 116129, .undescribed = true}},
     .slots = {CONTACT, {SOCKET_CONTACTLESS, .features = 0x0002047A},
               {SOCKET_SAM_ALWAYS_PRESENT, .max_bit_rate = 9677}}},
    {"acr122u", "ACS", "ACR122U PICC Interface", ACS(acr122u_variant, 0x2200, 0x0207, NFC_CARDS),
     .has_kernel_driver = true, .slots = {CONTACTLESS},
     .interfaces = {ACS_PICC(0x00020040, 271, .offers_only_t1 = true,
                             .miscounts_long_messages = true)}},
    {"acr1281u-c1", "ACS", "ACR1281 1S Dual Reader", ACS(acr1281u_variant, 0x2224, 0x0503, A_AND_B),
     .interfaces = {{3, 0x000404BA, 522, 1, 4000, .max_bit_rate = 344100}}, ACS_THREE_SLOTS(688172)},
    {"acr1251", "ACS", "ACR1251 Dual Reader", ACS(acr1251_variant, 0x221A, 0x0100, NFC_CARDS),
     .interfaces = {ACS_PICC(0x00040040, 522, "ACR1251 Dual Reader PICC", .offers_only_t1 = true),
                    ACS_SAM(0x000200BA, 288, .name = "ACR1251 Dual Reader SAM")}, ACS_TWO_SLOTS},
    {"acr1251-dual", "ACS", "ACR1251 1S Dual Reader", ACS(acr1251_variant, 0x2242, 0x0100, NFC_CARDS),
     .interfaces = {{3, 0x000204BA, 271, 1, 4000, .max_bit_rate = 344100}}, ACS_THREE_SLOTS(125000)},
    {"acr1252u", "ACS", "ACR1252 Dual Reader", ACS(acr1252u_variant, 0x223B, 0x0100, NFC_CARDS),
     .interfaces = {ACS_PICC(0x00040040, 522, "ACR1252 Dual Reader PICC", .offers_only_t1 = true),
                    ACS_SAM(0x000204BA, 288, .name = "ACR1252 Dual Reader SAM")}, ACS_TWO_SLOTS},
    {"acr1252-imp", "ACS", "ACR1252IMP Reader", ACS(acr1252u_variant, 0x2259, 0x0100, NFC_CARDS),
     .interfaces = {ACS_PICC(0x000404BA, 522, .name = "ACR1252IMP Reader PICC"),
                    ACS_SAM(0x000204BA, 288, .name = "ACR1252IMP Reader SAM")}, ACS_TWO_SLOTS},
    {"acr1252-cl", "ACS", "ACR1252 Reader", ACS(acr1252u_variant, 0x223E, 0x0100, NFC_CARDS),
     .interfaces = {ACS_PICC(0x000404BA, 522, .name = "ACR1252 Reader PICC")}, .slots = {CONTACTLESS}},
    {"acr1552u", "ACS", "ACR1552 1S CL Reader", ACS(acr1552u_variant, 0x2303, 0x0100, ACR1552_CARDS),
     .interfaces = {ACS_PICC(0x000404BA, 516, .name = "ACR1552 1S CL Reader PICC"),
                    ACS_SAM(0x000404BA, 516, "ACR1552 1S CL Reader SAM", .has_no_interrupt = true)},
     ACS_TWO_SLOTS},
    {"acr1552-cl", "ACS", "ACR1552 CL Reader", ACS(acr1552u_variant, 0x2308, 0x0100, ACR1552_CARDS),
     .interfaces = {ACS_PICC(0x000404BA, 516, .name = "ACR1552 CL Reader PICC")},
     .slots = {CONTACTLESS}},

    {"multi-iso", "Identive", "Multi-ISO HF Reader - RS232", &epcsc_wire, &multi_iso_firmware,
     .version = 0x0123, .baud = 115200, .technologies = MULTI_ISO_CARDS,
     .interfaces = {{.slot_count = 1}}, .slots = {CONTACTLESS}},
    {"multi-iso-usb", "Identive Technologies", "Multi-ISO HF Reader - USB", &usb_wire,
     &multi_iso_firmware, NULL, 0x1FFA, 0x000C, 0x0123, .technologies = MULTI_ISO_CARDS,
     .interfaces = {{1, 0x000404BE, 1034, 1, 3686, 344105, .name = "CCID IFD"}},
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
