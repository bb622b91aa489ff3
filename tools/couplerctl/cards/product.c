#include "tools/couplerctl/cards/product.h"

#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"
#include "tools/couplerctl/cards/frames.h"
#include "tools/couplerctl/pcsc/card.h"

enum {
    GET_VERSION = 0x60,
    NXP = 0x04,
    PIX_ULTRALIGHT_EV1 = 0x003D,

    DESFIRE_CLASS = 0x90,
    DESFIRE_TYPE = 0x01,
    DESFIRE_HAS_MORE = 0x91AF,
    DESFIRE_SUCCESS = 0x9100, // a Multi-ISO in EasyDESFire mode fetches the rest itself
};

// The fields of NXP's versions. A Type 2 tag sends 00 before them.
struct version {
    uint8_t vendor, type, subtype, major, minor, size_code;
};

static struct version take_version(struct cursor cursor)
{
    struct version version;
    version.vendor = take_u8(&cursor);
    version.type = take_u8(&cursor);
    version.subtype = take_u8(&cursor);
    version.major = take_u8(&cursor);
    version.minor = take_u8(&cursor);
    version.size_code = take_u8(&cursor);
    return version;
}

// As in nfcpy's tt2_nxp.py.
static const struct {
    const char *name;
    uint8_t type, major, size_code;
    unsigned pages;
} type2_products[] = {
    {"MIFARE Ultralight EV1", .type = 3, .major = 1, .size_code = 0x0B, .pages = 20},
    {"MIFARE Ultralight EV1", .type = 3, .major = 1, .size_code = 0x0E, .pages = 41},
    {"NTAG210", .type = 4, .major = 1, .size_code = 0x0B, .pages = 20},
    {"NTAG212", .type = 4, .major = 1, .size_code = 0x0E, .pages = 41},
    {"NTAG213", .type = 4, .major = 1, .size_code = 0x0F, .pages = 45},
    {"NTAG215", .type = 4, .major = 1, .size_code = 0x11, .pages = 135},
    {"NTAG216", .type = 4, .major = 1, .size_code = 0x13, .pages = 231},
    {"NTAG I2C 1K", .type = 4, .major = 2, .size_code = 0x13},
    {"NTAG I2C 2K", .type = 4, .major = 2, .size_code = 0x15},
};

static void ask_type2(struct connection *connection, struct product *product)
{
    if (!start_session(connection))
        return;
    struct buffer answer = buffer_on(product->version, sizeof product->version);
    enum frame_result result = send_frame(connection, BYTES(GET_VERSION), &answer);
    end_session(connection);
    if (result == FRAME_REFUSED)
        wake_type2(connection);

    product->has_version = result == FRAME_ANSWERED;
    struct version version = take_version(cursor_on(bytes_after(buffer_bytes(&answer), 1)));
    for (size_t i = 0; i < COUNT_OF(type2_products) && version.vendor == NXP; i++) {
        if (type2_products[i].type == version.type && type2_products[i].major == version.major &&
            type2_products[i].size_code == version.size_code) {
            product->name = type2_products[i].name;
            product->pages = type2_products[i].pages;
        }
    }
}

// By the major version of the hardware, from NXP AN10833.
static const char *desfire_generation(uint8_t major)
{
    switch (major) {
    case 0x00:
        return "";
    case 0x01:
        return " EV1";
    case 0x12:
        return " EV2";
    case 0x33:
        return " EV3";
    default:
        return NULL;
    }
}

static void ask_desfire(struct connection *connection, struct product *product)
{
    struct buffer response = LOCAL_BUFFER(APDU_MAX_SHORT_RESPONSE);
    if (pcsc_transmit(connection->handle, connection->protocol,
                      BYTES(DESFIRE_CLASS, GET_VERSION, 0, 0, 0), &response) != SCARD_S_SUCCESS)
        return;
    // A DESFire keeps to the framing of its first command, which the next program may not use.
    reset_quietly(connection);

    struct version version = take_version(cursor_on(response_data(buffer_bytes(&response))));
    const char *generation = desfire_generation(version.major);
    unsigned size_bits = version.size_code / 2; // the size is 2 to this power
    uint16_t status = response_status(buffer_bytes(&response));
    if ((status != DESFIRE_HAS_MORE && status != DESFIRE_SUCCESS) || version.vendor != NXP ||
        version.type != DESFIRE_TYPE || generation == NULL || size_bits > 20)
        return;
    g_autofree char *name = size_bits >= 10 ? g_strdup_printf("MIFARE DESFire%s %uK", generation,
                                                              1U << (size_bits - 10))
                                            : g_strdup_printf("MIFARE DESFire%s", generation);
    product->name = g_intern_string(name);
}

typedef void question(struct connection *connection, struct product *product);

// NULL unless the ATR shows a card that may know the question.
static question *question_for(const struct pcsc_slot *slot)
{
    if (!slot->is_ours || slot->role != ROLE_CONTACTLESS)
        return NULL;
    struct pix pix;
    struct bytes historical;
    if (pseudo_atr_parse_storage(pcsc_slot_atr(slot), &pix)) {
        uint16_t name = pix_registered(pix, dialect_of(slot)).name;
        // SpringCard gives Ultralight C's name to every Type 2 tag of over 64 bytes.
        bool may_know = name == PIX_ULTRALIGHT || name == PIX_ULTRALIGHT_EV1 ||
                        (name == PIX_ULTRALIGHT_C && dialect_of(slot) == PIX_DIALECT_SPRINGCARD);
        return may_know ? ask_type2 : NULL;
    }
    // A DESFire's one historical byte, or its whole ATS from an ACS reader.
    bool may_be_desfire = pseudo_atr_parse(pcsc_slot_atr(slot), &historical) &&
                          (bytes_equal(historical, BYTES(0x80)) ||
                           bytes_equal(historical, BYTES(0x06, 0x75, 0x77, 0x81, 0x02, 0x80)));
    return may_be_desfire ? ask_desfire : NULL;
}

struct product ask_product(struct connection *connection)
{
    struct product product = {.name = card_name(connection->slot)};
    question *ask = question_for(connection->slot);
    if (ask != NULL && !connection->is_shared)
        ask(connection, &product);
    return product;
}

const char *ask_card_name(const struct pcsc_slot *slot)
{
    // The slot's state may be old, and a program may have connected since.
    struct pcsc_slot now = *slot;
    pcsc_slot_read_state(&now);
    struct connection connection = {.slot = &now};
    if (pcsc_card_has_moved(&slot->state, &now.state) || question_for(&now) == NULL ||
        now.state.dwEventState & (SCARD_STATE_INUSE | SCARD_STATE_EXCLUSIVE) ||
        pcsc_connect(slot->name, true, &connection.handle, &connection.protocol) != SCARD_S_SUCCESS)
        return card_name(slot);
    const char *name = SCardBeginTransaction(connection.handle) == SCARD_S_SUCCESS
                           ? ask_product(&connection).name
                           : card_name(slot);
    SCardDisconnect(connection.handle, SCARD_LEAVE_CARD);
    return name;
}
