// How the PN532 finds a card, and describes it to the host.
#include <string.h>

#include "sim/firmwares/acs/pn532.h"

// The types of InListPassiveTarget. Those of InAutoPoll have the same low bits.
enum target_type {
    TYPE_A,
    FELICA_212,
    FELICA_424,
    TYPE_B,
    JEWEL,
};

enum {
    POLL_TYPE_BITS = 0x0F,
    POLLS_FOR_ISO14443_4 = 0x20,
    POLLS_FOR_PEER = 0xC0,

    FRAMING_A = 0x00,
    FRAMING_FELICA = 0x02,
    FRAMING_B = 0x03,

    CASCADE_TAG = 0x88,
    JEWEL_ATQA = 0x0C00,
};

// Any system, and the card is to tell its system code.
static const struct bytes felica_polling = BYTES_INIT(0x00, 0xFF, 0xFF, 0x01, 0x00);

uint8_t pn532_framing_of(const struct card *card)
{
    enum technology technology = card->kind.technology;
    if (technology == TECH_FELICA)
        return FRAMING_FELICA;
    return technology == TECH_ISO14443A || technology == TECH_TYPE1 ? FRAMING_A : FRAMING_B;
}

void pn532_adopt(struct pn532 *chip, const struct card *card)
{
    chip->registers[PN532_TX_MODE] = PN532_HANDLES_CRC | pn532_framing_of(card);
    chip->registers[PN532_RX_MODE] = chip->registers[PN532_TX_MODE];
    chip->value_operation.code = 0;
}

// A random UID lasts as long as the card's power.
void pn532_deselect(struct pn532 *chip, struct sim_slot *slot)
{
    chip->value_operation.code = 0;
    if (!slot->present)
        return;
    struct card before = *slot->card;
    card_reset(slot->card);
    if (slot->card->uid_size == before.uid_size)
        memcpy(slot->card->uid, before.uid, sizeof before.uid);
}

// The host names a long UID in its parts of four bytes, each but the last after a cascade tag.
static bool is_named(const struct card *card, struct bytes name)
{
    struct buffer cascaded = LOCAL_BUFFER(12);
    struct bytes rest = card_uid(card);
    for (; rest.size > 4; rest = bytes_after(rest, 3)) {
        put_u8(&cascaded, CASCADE_TAG);
        put_bytes(&cascaded, bytes_first(rest, 3));
    }
    put_bytes(&cascaded, rest);
    return name.size == 0 || bytes_equal(name, buffer_bytes(&cascaded));
}

static bool poll_felica(struct card *card, struct bytes polling, struct buffer *out)
{
    struct buffer frame = LOCAL_BUFFER(16);
    put_u8(&frame, (uint8_t)(1 + polling.size));
    put_bytes(&frame, polling);
    return card_frame(card, buffer_bytes(&frame), out);
}

static bool describe(const struct pn532 *chip, struct card *card, enum target_type type,
                     struct bytes initiator_data, struct buffer *out)
{
    enum technology technology = card->kind.technology;
    switch (type) {
    case TYPE_A:
        put_be16(out, card->kind.atqa);
        put_bytes(out, BYTES(card->kind.sak, (uint8_t)card->uid_size));
        put_bytes(out, card_uid(card));
        if (card_takes_apdus(card) && !chip->leaves_rats_to_host)
            put_bytes(out, card->kind.greeting);
        return technology == TECH_ISO14443A && is_named(card, initiator_data);
    case FELICA_212:
    case FELICA_424:
        return technology == TECH_FELICA && poll_felica(card, initiator_data, out);
    case TYPE_B:
        put_atqb(card, out);
        put_bytes(out, BYTES(1, PN532_ONLY_TARGET)); // the answer to ATTRIB, which has the CID
        return technology == TECH_ISO14443B;
    case JEWEL:
        put_be16(out, JEWEL_ATQA);
        put_bytes(out, bytes_first(card_uid(card), 4));
        return technology == TECH_TYPE1;
    default:
        return false;
    }
}

// The chip switches the field on for this by itself.
static bool find(struct pn532 *chip, struct sim_slot *slot, enum target_type type,
                 struct bytes initiator_data, struct buffer *target)
{
    slot->reader->signs.field = true;
    sim_reader_look(slot->reader);
    pn532_deselect(chip, slot);
    put_u8(target, PN532_ONLY_TARGET);
    if (!slot->present || !describe(chip, slot->card, type, initiator_data, target))
        return false;
    pn532_adopt(chip, slot->card);
    return true;
}

void pn532_list_targets(struct pn532 *chip, struct sim_slot *slot, struct bytes parameters,
                        struct buffer *out)
{
    struct cursor cursor = cursor_on(bytes_after(parameters, 1));
    enum target_type type = take_u8(&cursor);
    struct buffer target = LOCAL_BUFFER(96);
    bool is_found = !cursor.overrun && find(chip, slot, type, cursor.rest, &target);
    put_u8(out, is_found);
    put_bytes(out, is_found ? buffer_bytes(&target) : NO_BYTES);
}

// The types follow a count and a period. Those two are ignored: the answer comes at once.
void pn532_poll(struct pn532 *chip, struct sim_slot *slot, struct bytes parameters,
                struct buffer *out)
{
    struct bytes codes = bytes_after(parameters, 2);
    for (size_t i = 0; i < codes.size; i++) {
        uint8_t code = codes.data[i];
        enum target_type type = code & POLL_TYPE_BITS;
        struct buffer target = LOCAL_BUFFER(96);
        if (code & POLLS_FOR_PEER ||
            !find(chip, slot, type, type == TYPE_A ? NO_BYTES : felica_polling, &target) ||
            (code & POLLS_FOR_ISO14443_4 && !card_takes_apdus(slot->card)))
            continue;
        put_bytes(out, BYTES(1, code, (uint8_t)target.size));
        put_bytes(out, buffer_bytes(&target));
        return;
    }
    put_u8(out, 0);
}
