#include "tools/couplerctl/dump/dump.h"
#include "cardfile/cardfile.h"
#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/dump/key_list.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

enum {
    OWNER_ONLY = 0600, // a dump can hold keys
    ISO15693_UID_SIZE = 8,
};

static char *keys_path;
static char *output_path;
static char *format_text;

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

static bool ask_uid(struct connection *connection)
{
    return transmit_successfully(connection, BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0));
}

static bool identify(struct connection *connection, struct pix *pix, struct image *image)
{
    if (!pseudo_atr_parse_storage(pcsc_slot_atr(connection->slot), pix))
        return fail(
            "this is no storage card, so it has no blocks: talk to it with `couplerctl send`");
    if (!ask_uid(connection))
        return false;
    put_bytes(&image->uid, connection->answer);
    image->is_memory_only = true;
    image->comment = "Read by couplerctl. ?? is a byte that could not be read.";
    image->card_name = card_name(connection->slot);

    *pix = pix_registered(*pix, dialect_of(connection->slot));
    bool is_iso15693 = pix->standard > PIX_ISO15693_1 && pix->standard <= PIX_ISO15693_3 + 1 &&
                       image->uid.size == ISO15693_UID_SIZE;
    image->kind = is_iso15693 ? IMAGE_ISO15693 : IMAGE_OTHER;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (kinds[i].name == pix->name) {
            image->kind = kinds[i].kind;
            image->block_count = kinds[i].classic_blocks;
        }
    }
    return true;
}

static bool read_blocks(struct connection *connection, struct pix pix, struct bytes keys,
                        struct image *image, bool *may_go_on)
{
    switch (image->kind) {
    case IMAGE_CLASSIC:
        image->block_size = CLASSIC_BLOCK_SIZE;
        return read_classic(connection, keys, image);
    case IMAGE_TYPE2:
        return read_type2(connection,
                          pix.name == PIX_ULTRALIGHT_C &&
                              dialect_of(connection->slot) != PIX_DIALECT_SPRINGCARD,
                          image);
    case IMAGE_ISO15693:
        return read_iso15693(connection, image, may_go_on);
    case IMAGE_ST25TB:
        return read_st25tb(connection, image);
    default:
        return read_other(connection, image, may_go_on);
    }
}

static bool deliver(const struct image *image, bool as_nfc, bool may_go_on)
{
    if (image_known_bytes(image, 0, image->block_count) == 0)
        return fail("no block of this card could be read%s",
                    image->kind == IMAGE_CLASSIC ? ": give its keys with --keys" : "");

    progress_clear();
    g_autoptr(GError) error = NULL;
    g_autoptr(GString) text =
        as_nfc ? cardfile_render(image, "nfc", &error) : image_as_hex_view(image);
    if (as_nfc && text == NULL)
        return fail("%s", error->message);
    if (output_path == NULL)
        print("%s", text->str);
    else if (!cardfile_create(output_path, text, OWNER_ONLY, &error))
        return fail("%s", error->message);
    unsigned incomplete = image_incomplete_blocks(image);
    if (incomplete > 0)
        remark("%u of %u blocks could not be read in full; ?? marks each missing byte", incomplete,
               image->block_count);
    if (may_go_on)
        remark("the card's size is unknown, so the dump ends at the first block that it refused");
    return true;
}

static bool run(const char *reader, char **operands)
{
    (void)operands;
    int format = format_text != NULL ? POSITION_OF(format_text, "hex", "nfc") : output_path != NULL;
    bool as_nfc = format == 1;
    if (format < 0)
        return misuse("--format takes hex or nfc");
    if (output_path != NULL && g_file_test(output_path, G_FILE_TEST_EXISTS))
        return fail("%s exists, and is left as it is", output_path);
    g_auto(KeyList) keys = {0};
    if (!key_list_load(&keys, keys_path))
        return false;

    g_autoptr(Connection) connection = connection_open(reader, NEED_CONTACTLESS_CARD);
    g_autoptr(Image) image = image_new();
    struct pix pix;
    if (connection == NULL || !identify(connection, &pix, image))
        return false;
    if (as_nfc && image->kind == IMAGE_OTHER)
        return fail("the nfc format has no place for this card (%s): use --format hex",
                    image->card_name);
    bool may_go_on = false;
    // A card that has left looks like a card that refuses, so the UID is asked for again.
    return read_blocks(connection, pix, buffer_bytes(&keys), image, &may_go_on) &&
           ask_uid(connection) && deliver(image, as_nfc, may_go_on);
}

const struct command dump_command = {
    .name = "dump",
    .summary = "Read all of a storage card",
    .details =
        "On a MIFARE Classic it tries each key of --keys, then the factory's, MAD's and\n"
        "NDEF's. ?? marks a byte that could not be read. coupler-sim loads the nfc format.\n\n"
        "Examples:\n"
        "  couplerctl dump\n"
        "  couplerctl dump --keys site.keys --output ticket.nfc\n",
    .takes_reader = true,
    .options = OPTIONS(
        TEXT_OPTION("keys", 'k', &keys_path, "A file with one key in hex on each line", "FILE"),
        TEXT_OPTION("output", 'o', &output_path, "Write to this new file", "FILE"),
        TEXT_OPTION("format", 0, &format_text, "hex, or nfc, which is the usual with --output",
                    "FORMAT")),
    .run = run,
};
