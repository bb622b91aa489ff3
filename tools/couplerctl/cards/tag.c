#include "tools/couplerctl/cards/tag.h"

#include "cardfile/type2_chip.h"
#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"
#include "tools/couplerctl/cards/blocks.h"
#include "tools/couplerctl/cards/frames.h"
#include "tools/couplerctl/cards/product.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/text/output.h"

enum {
    ISO15693_UID_SIZE = 8,
    ULTRALIGHT_C_PAGES = 48,
    PASSWORD_AUTHENTICATE = 0x1B,
    PASSWORD_ANSWER_SIZE = 2,
};

static const struct {
    uint16_t name;
    enum image_kind kind;
    unsigned classic_blocks;
} kinds[] = {
    {PIX_MINI, IMAGE_CLASSIC, 20},
    {PIX_CLASSIC_1K, IMAGE_CLASSIC, 64},
    {PIX_CLASSIC_4K, IMAGE_CLASSIC, 256},
    {0x0036, IMAGE_CLASSIC, 128}, // MIFARE Plus at security level 1
    {0x0037, IMAGE_CLASSIC, 256},
    {PIX_ULTRALIGHT, IMAGE_TYPE2, 0},
    {PIX_ULTRALIGHT_C, IMAGE_TYPE2, 0},
    {0x0027, IMAGE_TYPE2, 0}, // my-d move
    {0x003D, IMAGE_TYPE2, 0}, // Ultralight EV1
    {PIX_SRIX4K, IMAGE_ST25TB, 0},
};

bool is_storage_card(const struct connection *connection)
{
    return pseudo_atr_parse_storage(pcsc_slot_atr(connection->slot), &(struct pix){0});
}

bool tag_is_still_there(const struct tag *tag)
{
    return transmit_successfully(tag->connection, BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0));
}

static void set_kind(struct image *image, struct pix pix)
{
    bool is_iso15693 = pix.standard > PIX_ISO15693_1 && pix.standard <= PIX_ISO15693_3 + 1 &&
                       image->uid.size == ISO15693_UID_SIZE;
    image->kind = is_iso15693 ? IMAGE_ISO15693 : IMAGE_OTHER;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (kinds[i].name == pix.name) {
            image->kind = kinds[i].kind;
            image->block_count = kinds[i].classic_blocks;
            image->block_size = image->kind == IMAGE_CLASSIC ? CLASSIC_BLOCK_SIZE : IMAGE_PAGE_SIZE;
        }
    }
}

bool tag_open(struct tag *tag, struct connection *connection)
{
    struct image *image = image_new();
    *tag = (struct tag){.connection = connection, .image = image};
    if (!pseudo_atr_parse_storage(pcsc_slot_atr(connection->slot), &tag->pix))
        return fail(
            "this is no storage card, so it has no blocks: talk to it with `couplerctl send`");
    if (!tag_is_still_there(tag))
        return false;
    put_bytes(&image->uid, connection->answer);
    image->is_memory_only = true;
    enum pix_dialect dialect = dialect_of(connection->slot);
    tag->pix = pix_registered(tag->pix, dialect);
    set_kind(image, tag->pix);

    struct product product = ask_product(connection);
    image->card_name = product.name;
    if (product.has_version)
        put_bytes(&image->version, bytes_of(product.version, sizeof product.version));
    if (product.pages > 0)
        image->block_count = product.pages;
    else if (tag->pix.name == PIX_ULTRALIGHT_C && dialect != PIX_DIALECT_SPRINGCARD)
        image->block_count = ULTRALIGHT_C_PAGES;
    tag->has_told_size = image->block_count > 0;
    return true;
}

void tag_close(struct tag *tag)
{
    if (tag->is_in_session)
        end_session(tag->connection);
    g_clear_pointer(&tag->image, image_free);
    wipe(tag, sizeof *tag);
}

// The session stays open, as a reader that looks for cards meanwhile may select the tag anew.
bool tag_give_password(struct tag *tag, struct bytes password)
{
    struct image *image = tag->image;
    const struct type2_chip *chip = tag->has_told_size ? type2_chip_with(image->block_count) : NULL;
    if (password.size == 0)
        return true;
    if (image->kind != IMAGE_TYPE2 || (chip != NULL && !chip->has_password))
        return fail("this card (%s) takes no password", image->card_name);

    struct buffer frame = LOCAL_BUFFER(1 + PASSWORD_SIZE);
    struct buffer answer = LOCAL_BUFFER(PASSWORD_ANSWER_SIZE);
    put_u8(&frame, PASSWORD_AUTHENTICATE);
    put_bytes(&frame, password);
    tag->is_in_session = tag->is_in_session || start_session(tag->connection);
    enum frame_result result = tag->is_in_session
                                   ? send_frame(tag->connection, buffer_bytes(&frame), &answer)
                                   : FRAME_NOT_SENT;
    buffer_clear(&frame);
    if (result != FRAME_ANSWERED)
        return tag_is_still_there(tag) &&
               fail(result == FRAME_NOT_SENT ? "this reader has no command for a tag's password"
                                             : "the tag refused the password, or takes none");
    if (chip != NULL) {
        image_fill(image, chip->pages - 2, 0, password);
        image_fill(image, chip->pages - 1, 0, BYTES(answer.data[0], answer.data[1], 0, 0));
    }
    return true;
}

bool is_secret_page(const struct image *image, unsigned block)
{
    const struct type2_chip *chip =
        image->kind == IMAGE_TYPE2 ? type2_chip_with(image->block_count) : NULL;
    return chip != NULL && block >= chip->pages - chip->secret_pages;
}

bool tag_read_block(struct tag *tag, unsigned block)
{
    if (!read_binary(tag->connection, block, tag->image->block_size))
        return false;
    if (tag->connection->answer.size == 0)
        return tag_is_still_there(tag) &&
               fail("the card refused to read block %u, which is protected or missing", block);
    image_fill(tag->image, block, 0, tag->connection->answer);
    return true;
}
