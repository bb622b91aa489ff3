// READ BINARY, UPDATE BINARY and RFID MEMORY CONTROL, with the rules of the manuals' card chapters.
#include "sim/cards/cryptorf.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/firmwares/springcard/repertoire.h"
#include "sim/firmwares/springcard/springcard.h"

enum {
    TYPE1_STATIC_SIZE = 120,
    TYPE1_BLOCK = 8,
    TYPE1_SEGMENT = 128,
    TYPE1_NO_ERASE = 0x8000,
    CRYPTORF_MOST_BYTES = 32,
    FELICA_MOST_BYTES = 128,
    SW_CARD_ERROR = 0x6F24,
};

uint16_t springcard_status_of(enum card_result result)
{
    static const uint16_t statuses[] = {
        [CARD_OK] = SW_SUCCESS,
        [CARD_NOT_AUTHENTICATED] = SW_SECURITY_NOT_SATISFIED,
        [CARD_DENIED] = SW_SECURITY_NOT_SATISFIED,
        [CARD_NO_SUCH_BLOCK] = SW_NOT_FOUND,
        [CARD_UNSUPPORTED] = SW_UNSUPPORTED,
    };
    return statuses[result];
}

uint16_t springcard_use_key(struct card *card, unsigned block, uint8_t type,
                            const struct springcard_key *key)
{
    if (key == NULL)
        return SW_BAD_KEY_NUMBER;
    if (!key->loaded && is_classic(card)) {
        card_reset(card);
        return SW_SECURITY_NOT_SATISFIED;
    }
    return springcard_status_of(classic_authenticate(card, block, type, key->value));
}

// CSB6 manual, 4.5.2.
static bool can_address(const struct sim_slot *slot)
{
    return !is_iso15693(slot->card) || slot->card->kind.block_count <= 256 ||
           !springcard_is_older_than(slot->reader, CSB6_WITH_LONG_ADDRESSES);
}

// What Le = 00 asks for.
static size_t usual_size(const struct card *card, unsigned address)
{
    if (is_classic(card) && address == classic_sector_start(address))
        return (size_t)(classic_trailer(address) - address) * CLASSIC_BLOCK_SIZE;
    if (is_type2(card))
        return (size_t)4 * TYPE2_PAGE_SIZE;
    if (card->kind.technology == TECH_TYPE1 && address == 0)
        return TYPE1_STATIC_SIZE;
    return card->kind.block_size;
}

// The K663 maps each size to one of the tag's commands.
static bool is_type1_command(const struct card *card, unsigned address, size_t size)
{
    bool has_segments = card->kind.block_count > TYPE1_STATIC_SIZE;
    return (size == 1 && address < TYPE1_SEGMENT) || (size == TYPE1_STATIC_SIZE && address == 0) ||
           (has_segments && (size == TYPE1_BLOCK || size == TYPE1_SEGMENT) && address % size == 0);
}

static bool has_service(const struct sim_slot *slot, bool writing)
{
    unsigned service =
        springcard_setting(slot->reader, REGISTER_FELICA_SERVICES, writing ? 2 : 0, 2);
    return slot->card->kind.technology != TECH_FELICA || service == FELICA_READ_WRITE_SERVICE ||
           (service == FELICA_READ_ONLY_SERVICE && !writing);
}

static bool can_read_at_once(const struct sim_slot *slot, unsigned address, size_t size)
{
    const struct card *card = slot->card;
    if (card->kind.technology == TECH_TYPE1 && !springcard_speaks(slot->reader, DIALECT_CSB6))
        return is_type1_command(card, address, size);
    if (card->kind.technology == TECH_FELICA)
        return size <= FELICA_MOST_BYTES;
    return size <= (is_cryptorf(card) ? CRYPTORF_MOST_BYTES : 256);
}

uint16_t springcard_read_binary(struct sim_slot *slot, const struct apdu *apdu, struct buffer *out)
{
    struct card *card = slot->card;
    unsigned address = apdu_address(apdu);
    if (card->kind.behaviour->read == NULL || !can_address(slot))
        return SW_UNSUPPORTED;
    if (!has_service(slot, false))
        return SW_CARD_ERROR;
    if (is_type2(card) && apdu->le == 0)
        return springcard_status_of(type2_read_four(card, address, out));

    size_t block_size = card->kind.block_size;
    size_t size = apdu->le != 0 ? apdu->le : usual_size(card, address);
    if (card->kind.technology == TECH_TYPE1 && !springcard_speaks(slot->reader, DIALECT_CSB6) &&
        address == 0 && size == TYPE1_STATIC_SIZE + card->kind.greeting.size) {
        put_bytes(out, card->kind.greeting);
        size = TYPE1_STATIC_SIZE;
    }
    if (size % block_size != 0)
        return (uint16_t)(SW_WRONG_LE | ((size / block_size + 1) * block_size & 0xFF));
    if (!can_read_at_once(slot, address, size))
        return SW_WRONG_LENGTH;

    enum card_result result = card_read(card, address, size / block_size, out);
    return result == CARD_NO_SUCH_BLOCK && out->size > 0 ? SW_END_OF_DATA
                                                         : springcard_status_of(result);
}

static uint16_t update_type1(struct sim_slot *slot, const struct apdu *apdu)
{
    struct card *card = slot->card;
    bool has_type1_commands = !springcard_speaks(slot->reader, DIALECT_CSB6);
    bool erases = !has_type1_commands || !(apdu_address(apdu) & TYPE1_NO_ERASE);
    unsigned address = apdu_address(apdu) & (has_type1_commands ? ~(unsigned)TYPE1_NO_ERASE : ~0U);
    size_t size = apdu->data.size;
    if (size != 1 &&
        !(has_type1_commands && size == TYPE1_BLOCK && is_type1_command(card, address, size)))
        return SW_NO_SPACE;

    // The manual calls this an XOR, but the tag can only set bits without an erase.
    struct buffer content = LOCAL_BUFFER(TYPE1_BLOCK);
    enum card_result result = card_read(card, address, size, &content);
    for (size_t i = 0; i < content.size; i++)
        content.data[i] = apdu->data.data[i] | (erases ? 0 : content.data[i]);
    return springcard_status_of(
        result == CARD_OK ? card_write(card, address, buffer_bytes(&content)) : result);
}

uint16_t springcard_update_binary(struct sim_slot *slot, const struct apdu *apdu,
                                  struct buffer *out)
{
    (void)out;
    struct card *card = slot->card;
    unsigned address = apdu_address(apdu);
    if (card->kind.behaviour->write == NULL || card->kind.technology == TECH_ICODE1 ||
        !can_address(slot))
        return SW_UNSUPPORTED;
    if (!has_service(slot, true))
        return SW_CARD_ERROR;
    if (apdu->data.size == 0 || apdu->data.size % card->kind.block_size != 0)
        return SW_WRONG_LENGTH;
    if (card->kind.technology == TECH_TYPE1)
        return update_type1(slot, apdu);

    size_t most_blocks = 1;
    if (is_classic(card))
        most_blocks = classic_trailer(address) - address + 1;
    else if (is_cryptorf(card))
        most_blocks = CRYPTORF_MOST_BYTES;
    if (apdu->data.size / card->kind.block_size > most_blocks)
        return SW_NO_SPACE;
    return springcard_status_of(card_write(card, address, apdu->data));
}

// Its page UPDATE_BINARY: exactly one block of a Classic, or one page of a Type 2 tag.
uint16_t springcore_update_binary(struct sim_slot *slot, const struct apdu *apdu,
                                  struct buffer *out)
{
    const struct card *card = slot->card;
    if ((is_classic(card) || is_type2(card)) && apdu->data.size != card->kind.block_size)
        return SW_WRONG_LENGTH;
    return springcard_update_binary(slot, apdu, out);
}

// Only single words, and the tag's frames are not ISO 15693's.
static uint16_t control_em4134(struct card *card, const struct apdu *apdu, struct buffer *out)
{
    struct cursor cursor = cursor_on(apdu->data);
    unsigned word = take_u8(&cursor);
    if (apdu->p1 < 0x20 || apdu->p1 > 0x22)
        return SW_UNSUPPORTED;
    if (cursor.overrun || cursor.rest.size != (apdu->p1 == 0x21 ? card->kind.block_size : 0))
        return SW_WRONG_LENGTH;
    if (word >= card->kind.block_count)
        return SW_NOT_FOUND;
    card->locked[word] |= apdu->p1 == 0x22;
    return springcard_status_of(apdu->p1 == 0x20 ? card_read(card, word, 1, out)
                                                 : card_write(card, word, cursor.rest));
}

// P1 is the command of ISO 15693, and the data its parameters.
uint16_t springcard_memory_control(struct sim_slot *slot, const struct apdu *apdu,
                                   struct buffer *out)
{
    struct bytes springcore_extras = BYTES(0x30, 0x31, 0x32, 0x33, 0x34, 0x3C);
    bool is_listed = (apdu->p1 >= 0x20 && apdu->p1 <= 0x2C) ||
                     (springcard_speaks(slot->reader, DIALECT_SPRINGCORE) &&
                      bytes_contain(springcore_extras, apdu->p1));
    if (!is_listed || apdu->p2 != 0)
        return SW_WRONG_PARAMETERS;
    if (slot->card->kind.technology == TECH_EM4134)
        return control_em4134(slot->card, apdu, out);
    if (!is_iso15693(slot->card))
        return SW_UNSUPPORTED;

    struct buffer command = LOCAL_BUFFER(256);
    put_u8(&command, apdu->p1);
    put_bytes(&command, apdu->data);
    switch (iso15693_command(slot->card, buffer_bytes(&command), out)) {
    case 0x00:
        return SW_SUCCESS;
    case 0x01:
        return 0x6F21; // command not supported
    case 0x02:
        return 0x6F22; // bad format
    case 0x11:
    case ISO15693_BLOCK_LOCKED:
        return 0x6F09; // locked
    default:
        return SW_CARD_ERROR;
    }
}
