#include "sim/model.h"

#include "sim/firmwares/acs/acs.h"
#include "sim/firmwares/multi_iso/multi_iso.h"
#include "sim/firmwares/springcard/springcard.h"
#include "sim/wires/wire.h"

// clang-format off
#define A_AND_B (TECH_BIT(TECH_ISO14443A) | TECH_BIT(TECH_ISO14443B))
#define SPRINGCARD_CARDS (A_AND_B | TECH_BIT(TECH_INNOVATRON) | TECH_BIT(TECH_TYPE1) | \
                          TECH_BIT(TECH_SR) | TECH_BIT(TECH_PICOPASS) | TECH_BIT(TECH_ISO15693))
#define MULTI_ISO_CARDS (A_AND_B | TECH_BIT(TECH_TYPE1) | TECH_BIT(TECH_ISO15693))

#define CSB6_GROUP(product_id, slot_count) \
    &usb_wire, &springcard_firmware, &csb6_variant, 0x1C34, product_id, 0x0170, \
    .technologies = SPRINGCARD_CARDS | TECH_BIT(TECH_CTS) | TECH_BIT(TECH_ICODE1), \
    .interfaces = {{slot_count, 0x0002047E, 271, 1, 4000, .max_bit_rate = 500000}}
#define K663_GROUP \
    &serial_ccid_wire, &springcard_firmware, &k663_variant, 0x1C34, 0x0000, 0x0202, .baud = 38400, \
    .technologies = SPRINGCARD_CARDS | TECH_BIT(TECH_EM4134) | TECH_BIT(TECH_FELICA), \
    .interfaces = {{1, 0x0002047E, 272, 1, 4000, .max_bit_rate = 500000}}, .slots = {CONTACTLESS}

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

    {"acr128u", "ACS", "ACR128U", &usb_wire, &acr128u_firmware, NULL, 0x072F, 0x2100, 0x0100,
     .technologies = A_AND_B | TECH_BIT(TECH_SR),
     .interfaces = {{3, 0x000204BA, 271, 1, 3600, 116129, .undescribed = true}},
     .slots = {CONTACT, {SOCKET_CONTACTLESS, .features = 0x0002047A},
               {SOCKET_SAM_ALWAYS_PRESENT, .max_bit_rate = 9677}}},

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
