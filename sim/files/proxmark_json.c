// Proxmark3's JSON dumps.
#include <json.h>
#include <string.h>

#include "sim/cards/classic.h"
#include "sim/cards/iso15693.h"
#include "sim/cards/type2.h"
#include "sim/files/image.h"
#include "support/hex.h"

struct document {
    const struct source *source;
    json_object *root;
    json_object *card;
    struct image *image;
};

static unsigned line_at(const struct source *source, size_t offset)
{
    unsigned line = 1;
    for (size_t i = 0; i < offset && source->text[i] != '\0'; i++)
        line += source->text[i] == '\n';
    return line;
}

// json-c keeps no positions, so a key is looked for in the text, after that of its parent.
static unsigned line_of_key(const struct source *source, const char *parent, const char *key)
{
    g_autofree char *quoted = g_strdup_printf("\"%s\"", key);
    const char *start = strstr(source->text, parent);
    const char *found = start != NULL ? strstr(start, quoted) : NULL;
    return found != NULL ? line_at(source, (size_t)(found - source->text)) : 0;
}

static char *string_of(json_object *object, const char *key)
{
    json_object *value = json_object_object_get(object, key);
    return json_object_is_type(value, json_type_string) ? g_strdup(json_object_get_string(value))
                                                        : NULL;
}

// A field that is not there leaves `out` empty.
static bool take_field(const struct document *document, const char *key, struct buffer *out)
{
    g_autofree char *text = string_of(document->card, key);
    return text == NULL || hex_parse(text, out) ||
           source_fail(document->source, line_of_key(document->source, "\"Card\"", key),
                       "%s must be up to %zu bytes in hex", key, out->capacity) != NULL;
}

// With a `block_size` of 0, it is set to that of the first block.
static bool take_blocks(const struct document *document, size_t *block_size)
{
    const struct source *source = document->source;
    json_object *blocks = json_object_object_get(document->root, "blocks");
    if (!json_object_is_type(blocks, json_type_object))
        return source_fail(source, 0, "it has no \"blocks\"");
    // The system block of an SRI card stands apart, as number 255.
    int count = json_object_object_length(blocks);
    if (count < 255 && json_object_object_get(blocks, "255") != NULL)
        count--;
    for (int block = 0; block < count; block++) {
        g_autofree char *key = g_strdup_printf("%d", block);
        g_autofree char *text = string_of(blocks, key);
        if (text == NULL)
            return source_fail(source, line_of_key(source, "", "blocks"), "block %d is missing",
                               block);
        if (*block_size == 0)
            *block_size = MAX(strlen(text) / 2, 1);
        struct line line = {line_of_key(source, "\"blocks\"", key), text};
        if (!image_add_hex(document->image, source, line, *block_size))
            return false;
    }
    return true;
}

static struct card *read_classic(const struct document *document)
{
    struct buffer uid = LOCAL_BUFFER(10);
    struct buffer atqa = LOCAL_BUFFER(2);
    struct buffer sak = LOCAL_BUFFER(1);
    if (!take_field(document, "UID", &uid) || !take_field(document, "ATQA", &atqa) ||
        !take_field(document, "SAK", &sak) || !take_blocks(document, &(size_t){CLASSIC_BLOCK_SIZE}))
        return NULL;
    struct card *card = classic_from_image(document->source, document->image, buffer_bytes(&uid));
    if (card != NULL && atqa.size == 2)
        card->kind.atqa = (uint16_t)(atqa.data[0] | atqa.data[1] << 8);
    if (card != NULL && sak.size == 1 && sak.data[0] != 0)
        card->kind.sak = sak.data[0];
    return card;
}

static struct card *read_type2(const struct document *document)
{
    struct buffer uid = LOCAL_BUFFER(7);
    struct buffer signature = LOCAL_BUFFER(32);
    if (!take_field(document, "UID", &uid) || !take_field(document, "Signature", &signature) ||
        !take_blocks(document, &(size_t){TYPE2_PAGE_SIZE}))
        return NULL;
    return type2_from_image(document->source, document->image, buffer_bytes(&uid),
                            buffer_bytes(&signature));
}

static bool take_lockable(const struct document *document, const char *key, struct lockable *byte)
{
    g_autofree char *lock_key = g_strconcat(key, "lock", NULL);
    struct buffer value = buffer_on(&byte->value, 1);
    struct buffer locked = LOCAL_BUFFER(1);
    bool taken = take_field(document, key, &value) && take_field(document, lock_key, &locked);
    byte->locked = locked.data[0] != 0;
    return taken;
}

static struct card *read_iso15693(const struct document *document)
{
    struct buffer uid = LOCAL_BUFFER(8);
    struct buffer locks = LOCAL_BUFFER(2048);
    size_t block_size = 0;
    if (!take_field(document, "uid", &uid) || !take_field(document, "locks", &locks) ||
        !take_blocks(document, &block_size))
        return NULL;
    g_autoptr(Card) card =
        iso15693_from_image(document->source, document->image, block_size, buffer_bytes(&uid));
    if (card == NULL)
        return NULL;
    for (size_t i = 0; i < MIN(locks.size, card->kind.block_count); i++)
        card->locked[i] = locks.data[i] != 0;
    struct iso15693_state *state = card->state;
    struct buffer reference = buffer_on(&state->ic_reference, 1);
    bool taken = take_lockable(document, "afi", &state->afi) &&
                 take_lockable(document, "dsfid", &state->dsfid) &&
                 take_field(document, "IC", &reference);
    return taken ? g_steal_pointer(&card) : NULL;
}

static struct card *read_document(const struct document *document)
{
    g_autofree char *type = string_of(document->root, "FileType");
    if (type == NULL)
        return source_fail(document->source, 0,
                           "it is JSON, but has no \"FileType\" of Proxmark3's");
    for (char *at = g_strstrip(type); *at != '\0'; at++)
        *at = g_ascii_tolower(*at);
    if (strcmp(type, "mfcard") == 0 || g_str_has_prefix(type, "mfc v"))
        return read_classic(document);
    if (strcmp(type, "mfu") == 0)
        return read_type2(document);
    if (g_str_has_prefix(type, "15693"))
        return read_iso15693(document);
    if (!g_str_has_prefix(type, "14b"))
        return source_fail(document->source, line_of_key(document->source, "", "FileType"),
                           "cards of the type \"%s\" are not simulated", type);
    return take_blocks(document, &(size_t){4})
               ? st25tb_from_image(document->source, document->image, NO_BYTES)
               : NULL;
}

struct card *proxmark_json_read(const struct source *source)
{
    g_autofree struct image *image = g_new0(struct image, 1);
    json_tokener *tokener = json_tokener_new();
    json_object *root = json_tokener_parse_ex(tokener, source->text, (int)strlen(source->text) + 1);
    struct document document = {source, root, json_object_object_get(root, "Card"), image};
    size_t end = json_tokener_get_parse_end(tokener);
    const char *rest = source->text + MIN(end, strlen(source->text));

    struct card *card = NULL;
    if (root == NULL)
        source_fail(source, line_at(source, end), "bad JSON: %s",
                    json_tokener_error_desc(json_tokener_get_error(tokener)));
    else if (rest[strspn(rest, " \t\n\x1A")] != '\0')
        source_fail(source, line_at(source, end), "bad JSON: more follows its end");
    else
        card = read_document(&document);
    json_object_put(root);
    json_tokener_free(tokener);
    return card;
}

static void add_hex(json_object *object, const char *key, struct bytes bytes)
{
    g_autoptr(GString) hex = g_string_new(NULL);
    append_hex(hex, bytes, "");
    json_object_object_add(object, key, json_object_new_string(hex->str));
}

static void describe_iso15693(const struct card *card, json_object *fields)
{
    const struct iso15693_state *state = card->state;
    struct buffer locks = LOCAL_BUFFER(256);
    for (unsigned i = 0; i < card->kind.block_count; i++)
        put_u8(&locks, card->locked[i]);
    add_hex(fields, "uid", card_uid(card));
    add_hex(fields, "dsfid", BYTES(state->dsfid.value));
    add_hex(fields, "dsfidlock", BYTES(state->dsfid.locked));
    add_hex(fields, "afi", BYTES(state->afi.value));
    add_hex(fields, "afilock", BYTES(state->afi.locked));
    add_hex(fields, "bytesperpage", BYTES((uint8_t)card->kind.block_size));
    add_hex(fields, "pagescount", BYTES((uint8_t)card->kind.block_count));
    add_hex(fields, "IC", BYTES(state->ic_reference));
    add_hex(fields, "locks", buffer_bytes(&locks));
}

// Returns the file type, or NULL.
static const char *describe(const struct card *card, json_object *fields)
{
    if (is_iso15693(card)) {
        describe_iso15693(card, fields);
        return card->kind.block_count < 256 ? "15693 v4" : NULL;
    }
    add_hex(fields, "UID", card_uid(card));
    if (is_type2(card)) {
        const struct type2_state *state = card->state;
        add_hex(fields, "Version",
                card->kind.greeting.size > 0 ? card->kind.greeting : BYTES(0, 0, 0, 0, 0, 0, 0, 0));
        add_hex(fields, "Signature", bytes_of(state->signature, sizeof state->signature));
        return "mfu";
    }
    add_hex(fields, "ATQA", BYTES((uint8_t)card->kind.atqa, (uint8_t)(card->kind.atqa >> 8)));
    add_hex(fields, "SAK", BYTES(card->kind.sak));
    return is_classic(card) ? "mfc v2" : NULL;
}

bool proxmark_json_write(const struct card *card, GString *out)
{
    json_object *fields = json_object_new_object();
    json_object *blocks = json_object_new_object();
    const char *type = describe(card, fields);
    for (unsigned block = 0; type != NULL && block < card->kind.block_count; block++) {
        g_autofree char *key = g_strdup_printf("%u", block);
        add_hex(blocks, key, bytes_of(card_block(card, block), card->kind.block_size));
    }

    json_object *root = json_object_new_object();
    json_object_object_add(root, "Created", json_object_new_string("proxmark3"));
    json_object_object_add(root, "FileType", json_object_new_string(type != NULL ? type : ""));
    json_object_object_add(root, "Card", fields);
    json_object_object_add(root, "blocks", blocks);
    g_string_printf(
        out, "%s\n",
        json_object_to_json_string_ext(root, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED));
    json_object_put(root);
    return type != NULL;
}
