#include "protocol/pseudo_atr.h"
#include "support/text.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

#define LABEL "%-18s"

static gboolean as_json;

static void print_bytes(const char *label, struct bytes bytes)
{
    g_autofree char *hex = hex_text(bytes, " ");
    print(LABEL "%s\n", label, bytes.size > 0 ? hex : "none");
}

static void print_historical(struct bytes historical)
{
    print_bytes("Historical bytes", historical);
    size_t legible = 0;
    for (size_t i = 0; i < historical.size; i++)
        legible += g_ascii_isprint(historical.data[i]) ? 1 : 0;
    if (historical.size == 0 || legible < historical.size)
        return;
    print(LABEL "\"%.*s\"\n", "  as text", (int)historical.size, (const char *)historical.data);
}

// An ATR does not tell which vendor's reader made the ATR, and vendors' private names overlap.
static void print_card_name(uint16_t name)
{
    static const char *const vendors[] = {
        [PIX_DIALECT_ACS] = "ACS", [PIX_DIALECT_SPRINGCARD] = "SpringCard"};
    const char *registered = pix_name_text(name, PIX_REGISTERED_ONLY);
    print(LABEL "%02X %02X: ", "Card (PIX.NN)", name >> 8U, name & 0xFFU);
    print_styled(STYLE_STRONG, "%s", registered != NULL ? registered : "not a registered name");
    print("\n");
    for (enum pix_dialect dialect = PIX_DIALECT_ACS; dialect < COUNT_OF(vendors); dialect++)
        if (registered == NULL && pix_name_text(name, dialect) != NULL)
            print(LABEL "on %s readers: %s\n", "", vendors[dialect], pix_name_text(name, dialect));
}

static void print_contactless(struct bytes bytes, struct bytes historical)
{
    struct pix pix;
    struct type_b_card type_b;
    if (pseudo_atr_parse_storage(bytes, &pix)) {
        const char *standard = pix_standard_text(pix.standard);
        print(LABEL "contactless storage card; the reader made this ATR up\n", "Kind");
        print(LABEL "%02X: %s\n", "Standard (PIX.SS)", pix.standard,
              standard != NULL ? standard : "not a registered standard");
        print_card_name(pix.name);
        return;
    }
    print(LABEL "contactless processor card; the reader made this ATR up\n", "Kind");
    print_historical(historical);
    if (!pseudo_atr_parse_type_b(bytes, &type_b))
        return;
    print("If it is of ISO 14443 type B:\n");
    print_bytes("  application", bytes_of(type_b.application_data, 4));
    print_bytes("  protocol info", bytes_of(type_b.protocol_info, 3));
    print(LABEL "%u\n", "  MBLI", type_b.mbli);
}

static void print_contact(const struct atr *atr)
{
    print(LABEL "%s\n", "Convention", atr->inverse_convention ? "inverse" : "direct");
    char protocols[96] = "";
    for (unsigned protocol = 0; protocol < 15; protocol++) {
        g_autofree char *name = g_strdup_printf("T=%u", protocol);
        if (atr->protocols >> protocol & 1)
            text_add_to_list(protocols, sizeof protocols, name);
    }
    print(LABEL "%s\n", "Protocols", protocols);

    print(LABEL "%02X, %s\n", "Speed (Fi/Di)", atr->fi_di,
          atr->specific_mode ? "fixed" : "negotiable");
    if (atr_bit_rate(atr->fi_di, 4000) != 0)
        print(LABEL "%u bit/s\n", "  at 4 MHz", (unsigned)atr_bit_rate(atr->fi_di, 4000));
    print(LABEL "%u\n", "Extra guard time", atr->guard_time);
    if (atr->protocols & 1U << 0)
        print(LABEL "waiting integer %u\n", "T=0", atr->t0_waiting_integer);
    if (atr->protocols & 1U << 1)
        print(LABEL "blocks of up to %u bytes, BWI %u, CWI %u, %s\n", "T=1", atr->t1_ifsc,
              atr->t1_waiting_integers >> 4U, atr->t1_waiting_integers & 0x0FU,
              atr->t1_uses_crc ? "CRC" : "LRC");
    print_historical(atr->historical);
}

static void add_contact(json_object *object, const struct atr *atr)
{
    json_add_text(object, "kind", "contact");
    json_add_text(object, "convention", atr->inverse_convention ? "inverse" : "direct");
    json_object *protocols = json_object_new_array();
    for (int protocol = 0; protocol < 15; protocol++)
        if (atr->protocols >> protocol & 1)
            json_object_array_add(protocols, json_object_new_int(protocol));
    json_object_object_add(object, "protocols", protocols);
    json_add_hex(object, "fi_di", BYTES(atr->fi_di));
    json_add_flag(object, "specific_mode", atr->specific_mode);
    json_add_number(object, "guard_time", atr->guard_time);
    if (atr->protocols & 1U << 0)
        json_add_number(object, "wi", atr->t0_waiting_integer);
    if (atr->protocols & 1U << 1) {
        json_add_number(object, "ifsc", atr->t1_ifsc);
        json_add_number(object, "bwi", atr->t1_waiting_integers >> 4U);
        json_add_number(object, "cwi", atr->t1_waiting_integers & 0x0FU);
        json_add_flag(object, "crc", atr->t1_uses_crc);
    }
}

static void print_as_json(struct bytes given, struct bytes mended, const struct atr *atr)
{
    json_object *object = json_object_new_object();
    json_add_hex(object, "atr", given);
    json_add_flag(object, "valid", bytes_equal(given, mended));
    json_add_hex(object, "historical_bytes", atr->historical);
    struct pix pix;
    if (pseudo_atr_parse_storage(mended, &pix)) {
        json_add_text(object, "kind", "storage");
        json_add_hex(object, "pix",
                     BYTES(pix.standard, (uint8_t)(pix.name >> 8), (uint8_t)pix.name));
        json_add_text(object, "standard", pix_standard_text(pix.standard));
        json_add_text(object, "card", pix_name_text(pix.name, PIX_REGISTERED_ONLY));
    } else if (pseudo_atr_parse(mended, &(struct bytes){0})) {
        json_add_text(object, "kind", "processor");
    } else {
        add_contact(object, atr);
    }
    print_json(object);
}

static void print_as_text(struct bytes given, struct bytes mended, const struct atr *atr)
{
    print_bytes("ATR", given);
    if (pseudo_atr_parse(mended, &(struct bytes){0}))
        print_contactless(mended, atr->historical);
    else
        print_contact(atr);
}

static bool run(const char *reader, char **operands)
{
    (void)reader;
    g_autoptr(GBytes) given = parse_hex_words(operands);
    if (given == NULL)
        return fail("an ATR is whole bytes in hex, such as 3B 81 80 01 80 80");
    struct bytes bytes = view_of(given);
    struct atr atr;
    enum atr_verdict verdict = atr_parse(bytes, &atr);
    if (verdict == ATR_BAD_START)
        return fail("an ATR starts with 3B or 3F, and this starts with %02X", bytes.data[0]);
    if (verdict == ATR_TOO_SHORT)
        return fail("this ATR is too short: it ends before the bytes that it announces");
    if (verdict == ATR_TOO_LONG)
        return fail("this ATR is too long: it has more bytes than it announces, or over %d",
                    ATR_MAX_SIZE);

    // A wrong checksum leaves the rest worth explaining.
    struct buffer mended = LOCAL_BUFFER(ATR_MAX_SIZE);
    put_bytes(&mended, bytes);
    if (verdict == ATR_BAD_CHECKSUM)
        mended.data[mended.size - 1] ^= bytes_xor(bytes_after(bytes, 1));
    (as_json ? print_as_json : print_as_text)(bytes, buffer_bytes(&mended), &atr);
    return verdict == ATR_WELL_FORMED || fail("the checksum is wrong: the last byte should be %02X",
                                              mended.data[mended.size - 1]);
}

const struct command atr_command = {
    .name = "atr",
    .operands = "HEX",
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .summary = "Explain an ATR",
    .details = "It needs no reader.\n\n"
               "Examples:\n"
               "  couplerctl atr 3B8F8001804F0CA000000306030001000000006A\n"
               "  couplerctl atr 3b:81:80:01:80:80\n",
    .options = OPTIONS(FLAG_OPTION("json", &as_json, "Print an object")),
    .run = run,
};
