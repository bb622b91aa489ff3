#include "sim/cards/type2.h"

#include <string.h>

#include "sim/cards/type2_counters.h"
#include "sim/cards/ultralight_c.h"

enum {
    LOCK_PAGE = 2,
    OTP_PAGE = 3,
    FIRST_DYNAMIC_PAGE = 16,
    CASCADE_TAG = 0x88,
    LOCK_CONTROL_TLV = 0x01,
};

bool is_type2(const struct card *card)
{
    return card->kind.behaviour == &type2_behaviour;
}

static unsigned static_locks(const struct card *card)
{
    const uint8_t *page = card_block(card, LOCK_PAGE);
    return page[2] | (unsigned)page[3] << 8;
}

// Bit n locks page n. The three lowest bits freeze the others instead.
static void set_static_locks(struct card *card, struct bytes data)
{
    unsigned locks = static_locks(card);
    unsigned frozen =
        (locks & 1 ? 0x0008U : 0) | (locks & 2 ? 0x03F0U : 0) | (locks & 4 ? 0xFC00U : 0);
    locks |= (data.data[2] | (unsigned)data.data[3] << 8) & ~frozen;
    struct buffer out = buffer_on(card_block(card, LOCK_PAGE) + 2, 2);
    put_le16(&out, (uint16_t)locks);
}

bool type2_is_four_bits(const struct card *card, struct bytes answer)
{
    return is_type2(card) && answer.size == 1 && answer.data[0] <= 0x0F;
}

static bool is_locked(const struct card *card, unsigned page)
{
    const struct type2_details *details = card->kind.details;
    if (page < FIRST_DYNAMIC_PAGE)
        return page < LOCK_PAGE || (page >= OTP_PAGE && static_locks(card) >> page & 1);
    if (page >= details->lock_page)
        return false;

    struct cursor cursor = cursor_on(bytes_of(card_block(card, details->lock_page), 2));
    unsigned locks = take_le16(&cursor);
    unsigned group = (page - FIRST_DYNAMIC_PAGE) / details->pages_per_lock_bit;
    for (unsigned bit = 0; bit < 16; bit++)
        if (details->lock_bits >> bit & 1 && group-- == 0)
            return locks >> bit & 1;
    return false;
}

// Whether the page lies behind a key or a password that has not been given.
static bool is_guarded(const struct card *card, unsigned page, bool writing)
{
    const struct type2_state *state = card->state;
    const uint8_t *settings = ntag_settings(card);
    if (state->authenticated)
        return false;
    if (type2_chip(card) == CHIP_NTAG)
        return page >= settings[3] && (writing || settings[4] & 0x80);
    if (type2_chip(card) == CHIP_ULTRALIGHT_C)
        return page >= card_block(card, ULTRALIGHT_C_FIRST_GUARDED_PAGE)[0] &&
               (writing || !(card_block(card, ULTRALIGHT_C_GUARD_MODE_PAGE)[0] & 1));
    return false;
}

static enum card_result read_page(struct card *card, unsigned page, struct buffer *out)
{
    if (type2_chip(card) == CHIP_ULTRALIGHT_C && page >= ULTRALIGHT_C_KEY_PAGE)
        return CARD_NO_SUCH_BLOCK;
    if (is_guarded(card, page, false))
        return CARD_NOT_AUTHENTICATED;
    struct buffer content = LOCAL_BUFFER(TYPE2_PAGE_SIZE);
    if (type2_chip(card) == CHIP_NTAG && page >= card->kind.block_count - 2)
        put_zeros(&content, TYPE2_PAGE_SIZE); // the password, and the answer to it
    else if (plain_read(card, page, &content) != CARD_OK)
        return CARD_DENIED;
    ntag_count_read(card);
    ntag_mirror_into(card, page, content.data);
    put_bytes(out, buffer_bytes(&content));
    return CARD_OK;
}

static enum card_result write_page(struct card *card, unsigned page, struct bytes data)
{
    const struct type2_details *details = card->kind.details;
    if (is_guarded(card, page, true))
        return CARD_NOT_AUTHENTICATED;
    if (is_locked(card, page))
        return CARD_DENIED;
    if (details->has_counter_page && page == NTAG203_COUNTER_PAGE)
        return ntag203_write_counter(card, data);
    if (page == LOCK_PAGE) {
        set_static_locks(card, data);
        return CARD_OK;
    }
    if (page != OTP_PAGE && page != details->lock_page)
        return plain_write(card, page, data);
    for (size_t i = 0; i < data.size; i++)
        card_block(card, page)[i] |= data.data[i];
    return CARD_OK;
}

static void set_pages(struct card *card, unsigned first, struct bytes data)
{
    memcpy(card_block(card, first), data.data, data.size);
}

static void format(struct card *card)
{
    const struct type2_details *details = card->kind.details;
    struct bytes start = bytes_first(card_uid(card), 3);
    struct bytes end = bytes_after(card_uid(card), 3);
    struct buffer out = buffer_on(card->memory, 10);
    put_bytes(&out, start);
    put_u8(&out, CASCADE_TAG ^ bytes_xor(start));
    put_bytes(&out, end);
    put_u8(&out, bytes_xor(end));
    put_u8(&out, 0x48);

    // A capability container, and an empty NDEF message.
    struct buffer ndef = LOCAL_BUFFER(12);
    put_bytes(&ndef, BYTES(0xE1, 0x10, details->ndef_size, 0x00));
    if (details->lock_control.size > 0) {
        put_bytes(&ndef, BYTES(LOCK_CONTROL_TLV, (uint8_t)details->lock_control.size));
        put_bytes(&ndef, details->lock_control);
    }
    put_bytes(&ndef, BYTES(0x03, 0x00, 0xFE));
    if (details->ndef_size != 0)
        set_pages(card, OTP_PAGE, buffer_bytes(&ndef));
    if (details->chip == CHIP_NTAG && details->lock_page != 0)
        set_pages(card, details->lock_page, BYTES(0, 0, 0, TYPE2_NOT_TORN));
    // Nothing is guarded, and the password is FF FF FF FF.
    if (details->chip == CHIP_NTAG)
        set_pages(card, card->kind.block_count - 4,
                  BYTES(0x04, 0, 0, 0xFF, 0x00, 0x05, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF));
    if (details->chip == CHIP_ULTRALIGHT_C) {
        set_pages(card, ULTRALIGHT_C_FIRST_GUARDED_PAGE, BYTES((uint8_t)card->kind.block_count));
        set_pages(card, ULTRALIGHT_C_KEY_PAGE, bytes_of_text("BREAKMEIFYOUCAN!"));
    }
    if (details->chip == CHIP_MY_D_MOVE)
        set_pages(card, MY_D_COUNTER_PAGE, BYTES(0xE8, 0x17, 0x03, 0x00)); // 1000
}

static void reset(struct card *card)
{
    struct type2_state *state = card->state;
    state->authenticated = false;
    state->challenged = false;
    state->has_counted_read = false;
    if (type2_chip(card) == CHIP_ULTRALIGHT_C)
        ultralight_c_load_key(card);
}

const struct card_behaviour type2_behaviour = {
    .state_size = sizeof(struct type2_state),
    .format = format,
    .reset = reset,
    .read = read_page,
    .write = write_page,
    .frame = type2_take_frame,
};
