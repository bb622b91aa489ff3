// Reads Flipper Zero's .nfc files, versions 2 to 4.
#include <string.h>

#include "sim/cards/classic.h"
#include "sim/cards/felica.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/kinds.h"
#include "sim/cards/type2.h"
#include "sim/files/fields.h"
#include "sim/files/image.h"

enum {
    OLDEST_VERSION = 2,
    NEWEST_VERSION = 4,
    FELICA_STATUS_SIZE = 2,
};

struct flipper {
    const struct source *source;
    struct fields fields;
    unsigned version;
    struct bytes uid;
    struct image *image;
};

static bool take_numbered(const struct flipper *file, const char *word, unsigned count, size_t size)
{
    for (unsigned i = 0; i < count; i++) {
        g_autofree char *key = g_strdup_printf("%s %u", word, i);
        const struct line *line = fields_need(&file->fields, key);
        if (line == NULL || !image_add_hex(file->image, file->source, *line, size))
            return false;
    }
    return true;
}

// A field's value picks a number from a list that ends with a NULL word.
struct choice {
    const char *word;
    unsigned number;
};

static bool choose(const struct flipper *file, const char *key, const struct choice *choices,
                   unsigned *number)
{
    const struct line *line = fields_need(&file->fields, key);
    for (; line != NULL && choices->word != NULL; choices++) {
        *number = choices->number;
        if (g_ascii_strcasecmp(line->text, choices->word) == 0)
            return true;
    }
    return line != NULL &&
           source_fail(file->source, line->number, "unknown %s \"%s\"", key, line->text) != NULL;
}

// The oldest files have no "??", but a bit for each sector whose key is known.
static bool apply_key_map(const struct flipper *file, const char *key, size_t offset)
{
    struct buffer map = LOCAL_BUFFER(8);
    if (!fields_take_hex(&file->fields, key, map.capacity, &map))
        return false;
    unsigned sector = 0;
    for (unsigned trailer = 3; map.size > 0 && trailer < file->image->size / CLASSIC_BLOCK_SIZE;
         trailer = classic_trailer(trailer + 1), sector++)
        if (!(map.data[7 - sector / 8] >> sector % 8 & 1))
            memset(file->image->unknown + (size_t)trailer * CLASSIC_BLOCK_SIZE + offset, true,
                   CLASSIC_KEY_SIZE * sizeof(bool));
    return true;
}

static struct card *read_classic(const struct flipper *file)
{
    static const struct choice sizes[] = {{"MINI", 20}, {"1K", 64}, {"4K", 256}, {NULL, 0}};
    unsigned count = 0;
    if (!choose(file, "Mifare Classic type", sizes, &count) ||
        !take_numbered(file, "Block", count, CLASSIC_BLOCK_SIZE) ||
        !apply_key_map(file, "Key A map", 0) || !apply_key_map(file, "Key B map", 10))
        return NULL;
    return classic_from_image(file->source, file->image, file->uid);
}

static struct card *read_type2(const struct flipper *file)
{
    unsigned total = 0;
    struct buffer signature = LOCAL_BUFFER(32);
    if (!fields_need_number(&file->fields, "Pages total", 256, &total) ||
        !fields_take_hex(&file->fields, "Signature", signature.capacity, &signature))
        return NULL;
    unsigned read = total;
    if ((fields_find(&file->fields, "Pages read") != NULL &&
         !fields_need_number(&file->fields, "Pages read", total, &read)) ||
        !take_numbered(file, "Page", read, TYPE2_PAGE_SIZE))
        return NULL;
    image_add_unknown(file->image, (size_t)(total - read) * TYPE2_PAGE_SIZE);
    return type2_from_image(file->source, file->image, file->uid, buffer_bytes(&signature));
}

static bool take_lockable(const struct flipper *file, const char *key, struct lockable *byte)
{
    g_autofree char *lock_key = g_strconcat("Lock ", key, NULL);
    const struct line *lock = fields_find(&file->fields, lock_key);
    byte->locked = lock != NULL && g_ascii_strcasecmp(lock->text, "true") == 0;
    struct buffer value = buffer_on(&byte->value, 1);
    return fields_take_hex(&file->fields, key, 1, &value);
}

static struct card *read_iso15693(const struct flipper *file)
{
    const struct fields *fields = &file->fields;
    unsigned count = 0;
    struct buffer size = LOCAL_BUFFER(1);
    struct buffer locks = LOCAL_BUFFER(2049);
    if (!fields_need_number(fields, "Block Count", 2048, &count) ||
        fields_need(fields, "Block Size") == NULL ||
        !fields_take_hex(fields, "Block Size", 1, &size) ||
        !fields_take_hex(fields, "Security Status", count, &locks))
        return NULL;
    const struct line *content = fields_need(fields, "Data Content");
    if (content == NULL ||
        !image_add_hex(file->image, file->source, *content, (size_t)count * size.data[0]))
        return NULL;

    // E0 comes first here, whatever the last byte is.
    struct buffer uid = LOCAL_BUFFER(10);
    put_reversed(&uid, file->uid);
    g_autoptr(Card) card =
        iso15693_from_image(file->source, file->image, size.data[0], buffer_bytes(&uid));
    if (card == NULL)
        return NULL;
    // Older files have one more byte in front.
    for (unsigned i = 0; i < count && locks.size > 0; i++)
        card->locked[i] = locks.data[locks.size - count + i] != 0;
    struct iso15693_state *state = card->state;
    struct buffer reference = buffer_on(&state->ic_reference, 1);
    bool taken = take_lockable(file, "AFI", &state->afi) &&
                 take_lockable(file, "DSFID", &state->dsfid) &&
                 fields_take_hex(fields, "IC Reference", 1, &reference);
    return taken ? g_steal_pointer(&card) : NULL;
}

// Blocks are numbered by position, and start with the two status flags of their reading.
static struct card *read_felica(const struct flipper *file)
{
    const struct card_kind *kind = card_kind_named("felica-lite");
    struct buffer parameters = LOCAL_BUFFER(8);
    size_t row_size = FELICA_STATUS_SIZE + kind->block_size;
    if (fields_find(&file->fields, "Block 0") == NULL || file->uid.size != kind->uid.size)
        return source_fail(file->source, 0, "of FeliCa cards, only Lite and Lite-S are simulated");
    if (!fields_take_hex(&file->fields, "Manufacture parameter", 8, &parameters) ||
        !take_numbered(file, "Block", (unsigned)felica_blocks.size, row_size))
        return NULL;

    struct card *card = card_new(kind, file->uid);
    if (parameters.size > 0)
        card_set_greeting(card, buffer_bytes(&parameters));
    for (size_t i = 0; i < felica_blocks.size; i++) {
        const uint8_t *row = file->image->data + i * row_size;
        bool was_read = row[0] == 0 && row[1] == 0;
        if (was_read)
            memcpy(card_block(card, felica_blocks.data[i]), row + FELICA_STATUS_SIZE,
                   kind->block_size);
        memset(card_unknown(card, felica_blocks.data[i]), !was_read,
               kind->block_size * sizeof(bool));
    }
    return card;
}

static struct card *read_st25tb(const struct flipper *file)
{
    static const struct choice sizes[] = {{"512AT", 16}, {"512AC", 16}, {"X512", 16}, {"2K", 64},
                                          {"4K", 128},   {"X4K", 128},  {NULL, 0}};
    unsigned count = 0;
    struct buffer uid = LOCAL_BUFFER(10);
    put_reversed(&uid, file->uid);
    if (!choose(file, "ST25TB Type", sizes, &count) || !take_numbered(file, "Block", count, 4))
        return NULL;
    return st25tb_from_image(file->source, file->image, buffer_bytes(&uid));
}

static struct card *read_uid_only(const struct flipper *file)
{
    return card_new(card_kind_named("iso14443-3a"), file->uid);
}

static struct card *read_iso14443_4a(const struct flipper *file)
{
    static const char *const parts[] = {"T0", "TA(1)", "TB(1)", "TC(1)", "T1...Tk"};
    struct buffer ats = LOCAL_BUFFER(64);
    put_u8(&ats, 0);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        struct buffer part = LOCAL_BUFFER(48);
        part.capacity = i + 1 < COUNT_OF(parts) ? 1 : part.capacity;
        if (!fields_take_hex(&file->fields, parts[i], 1, &part))
            return NULL;
        put_bytes(&ats, buffer_bytes(&part));
    }
    ats.data[0] = (uint8_t)ats.size;
    struct card *card = card_new(card_kind_named("iso14443-4a"), file->uid);
    card_set_greeting(card, buffer_bytes(&ats));
    return card;
}

static struct card *read_card(const struct flipper *file)
{
    static const struct {
        const char *start;
        struct card *(*read)(const struct flipper *file);
    } types[] = {
        {"Mifare Classic", read_classic},
        {"Mifare Ultralight", read_type2},
        {"NTAG", read_type2},
        {"ISO15693", read_iso15693},
        {"SLIX", read_iso15693},
        {"FeliCa", read_felica},
        {"ST25TB", read_st25tb},
        {"UID", read_uid_only},
        {"ISO14443-3A", read_uid_only},
        {"ISO14443-4A", read_iso14443_4a},
    };
    const struct line *type = fields_need(&file->fields, "Device type");
    if (type == NULL)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (g_ascii_strncasecmp(type->text, types[i].start, strlen(types[i].start)) == 0)
            return types[i].read(file);
    return source_fail(file->source, type->number,
                       "a %s is not simulated; a script can stand in for it", type->text);
}

static bool read_heading(struct flipper *file, struct buffer *uid)
{
    const struct source *source = file->source;
    for (size_t i = 0; i < source->line_count; i++)
        if (!fields_add(&file->fields, source->lines[i]))
            return false;
    const struct line *type = fields_need(&file->fields, "Filetype");
    if (type == NULL)
        return false;
    if (g_ascii_strcasecmp(type->text, "Flipper NFC device") != 0)
        return source_fail(source, type->number, "a \"%s\" is no NFC card", type->text);
    if (!fields_need_number(&file->fields, "Version", G_MAXUINT, &file->version))
        return false;
    if (file->version < OLDEST_VERSION || file->version > NEWEST_VERSION)
        return source_fail(source, fields_find(&file->fields, "Version")->number,
                           "only versions 2 to 4 can be read, and this is %u", file->version);
    return fields_need(&file->fields, "UID") != NULL &&
           fields_take_hex(&file->fields, "UID", 4, uid);
}

struct card *flipper_read(const struct source *source)
{
    g_autofree struct image *image = g_new0(struct image, 1);
    struct flipper file = {source, fields_new(source), .image = image};
    struct buffer uid = LOCAL_BUFFER(10);
    struct buffer atqa = LOCAL_BUFFER(2);
    struct buffer sak = LOCAL_BUFFER(1);
    struct card *card = NULL;
    if (read_heading(&file, &uid) && fields_take_hex(&file.fields, "ATQA", 2, &atqa) &&
        fields_take_hex(&file.fields, "SAK", 1, &sak)) {
        file.uid = buffer_bytes(&uid);
        card = read_card(&file);
    }
    fields_free(&file.fields);

    struct cursor cursor = cursor_on(buffer_bytes(&atqa));
    if (card != NULL && atqa.size > 0)
        card->kind.atqa = file.version == OLDEST_VERSION ? take_le16(&cursor) : take_be16(&cursor);
    if (card != NULL && sak.size > 0)
        card->kind.sak = sak.data[0];
    return card;
}
