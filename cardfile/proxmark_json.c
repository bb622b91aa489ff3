// Proxmark3's JSON dumps.
#include <json.h>
#include <string.h>

#include "cardfile/formats.h"
#include "protocol/classic.h"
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

// json-c keeps no positions, so a key is looked for in the text, after the parent's key.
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

// With a `block_size` of 0, the first block gives the size.
static bool take_blocks(const struct document *document, enum image_kind kind, size_t block_size)
{
    struct image *image = document->image;
    image->kind = kind;
    image->block_size = block_size;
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
        if (image->block_size == 0)
            image->block_size = MAX(strlen(text) / 2, 1);
        struct line line = {line_of_key(source, "\"blocks\"", key), text};
        if (!source_take_blocks(source, line, 1, image))
            return false;
    }
    return true;
}

static bool take_uid(const struct document *document, const char *key, size_t longest)
{
    struct buffer uid = buffer_on(document->image->uid.data, longest);
    bool taken = take_field(document, key, &uid);
    document->image->uid.size = uid.size;
    return taken;
}

static bool read_classic(const struct document *document)
{
    struct image *image = document->image;
    if (!take_uid(document, "UID", 10) || !take_field(document, "ATQA", &image->atqa) ||
        !take_field(document, "SAK", &image->sak))
        return false;
    reverse_buffer(&image->atqa);
    if (image->atqa.size < 2)
        buffer_clear(&image->atqa);
    if (image->sak.data[0] == 0) // no MIFARE Classic has SAK 00
        buffer_clear(&image->sak);
    return take_blocks(document, IMAGE_CLASSIC, CLASSIC_BLOCK_SIZE);
}

static bool read_type2(const struct document *document)
{
    for (unsigned i = 0; i < IMAGE_COUNTERS; i++) {
        g_autofree char *key = g_strdup_printf("Counter%u", i);
        struct buffer counter = LOCAL_BUFFER(IMAGE_COUNTER_SIZE);
        if (!take_field(document, key, &counter))
            return false;
        image_set_counter(document->image, i, buffer_bytes(&counter));
    }
    return take_uid(document, "UID", 7) &&
           take_field(document, "Version", &document->image->version) &&
           take_field(document, "Signature", &document->image->signature) &&
           take_blocks(document, IMAGE_TYPE2, IMAGE_PAGE_SIZE);
}

static bool take_lockable(const struct document *document, const char *key, struct buffer *value,
                          bool *is_locked)
{
    g_autofree char *lock_key = g_strconcat(key, "lock", NULL);
    struct buffer lock = LOCAL_BUFFER(1);
    bool taken = take_field(document, key, value) && take_field(document, lock_key, &lock);
    *is_locked = lock.data[0] != 0;
    return taken;
}

static bool read_iso15693(const struct document *document)
{
    struct image *image = document->image;
    struct buffer locks = LOCAL_BUFFER(2048);
    if (!take_uid(document, "uid", 8) || !take_field(document, "locks", &locks) ||
        !take_blocks(document, IMAGE_ISO15693, 0))
        return false;
    for (size_t i = 0; i < locks.size; i++)
        image->locked[i] = locks.data[i] != 0;
    return take_lockable(document, "afi", &image->afi, &image->is_afi_locked) &&
           take_lockable(document, "dsfid", &image->dsfid, &image->is_dsfid_locked) &&
           take_field(document, "IC", &image->ic_reference);
}

static bool read_document(const struct document *document)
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
    return take_blocks(document, IMAGE_ST25TB, IMAGE_PAGE_SIZE);
}

bool proxmark_json_read(const struct source *source, struct image *image)
{
    json_tokener *tokener = json_tokener_new();
    json_object *root = json_tokener_parse_ex(tokener, source->text, (int)strlen(source->text) + 1);
    struct document document = {source, root, json_object_object_get(root, "Card"), image};
    size_t end = json_tokener_get_parse_end(tokener);
    const char *rest = source->text + MIN(end, strlen(source->text));

    bool is_sound = false;
    if (root == NULL)
        source_fail(source, line_at(source, end), "bad JSON: %s",
                    json_tokener_error_desc(json_tokener_get_error(tokener)));
    else if (rest[strspn(rest, " \t\n\x1A")] != '\0')
        source_fail(source, line_at(source, end), "bad JSON: more follows its end");
    else
        is_sound = read_document(&document);
    json_object_put(root);
    json_tokener_free(tokener);
    return is_sound;
}

static void add_hex(json_object *object, const char *key, struct bytes bytes)
{
    g_autoptr(GString) hex = g_string_new(NULL);
    append_hex(hex, bytes, "");
    json_object_object_add(object, key, json_object_new_string(hex->str));
}

static void describe_iso15693(const struct image *image, json_object *fields)
{
    struct buffer locks = LOCAL_BUFFER(256);
    for (unsigned i = 0; i < image->block_count; i++)
        put_u8(&locks, image->locked[i]);
    add_hex(fields, "uid", buffer_bytes(&image->uid));
    add_hex(fields, "dsfid", value_or_zeros(&image->dsfid, 1));
    add_hex(fields, "dsfidlock", BYTES(image->is_dsfid_locked));
    add_hex(fields, "afi", value_or_zeros(&image->afi, 1));
    add_hex(fields, "afilock", BYTES(image->is_afi_locked));
    add_hex(fields, "bytesperpage", BYTES((uint8_t)image->block_size));
    add_hex(fields, "pagescount", BYTES((uint8_t)image->block_count));
    add_hex(fields, "IC", value_or_zeros(&image->ic_reference, 1));
    add_hex(fields, "locks", buffer_bytes(&locks));
}

// Returns the file type, or NULL.
static const char *describe(const struct image *image, json_object *fields)
{
    if (image->kind == IMAGE_ISO15693) {
        describe_iso15693(image, fields);
        return image->block_count < 256 ? "15693 v4" : NULL;
    }
    add_hex(fields, "UID", buffer_bytes(&image->uid));
    if (image->kind == IMAGE_TYPE2) {
        add_hex(fields, "Version", value_or_zeros(&image->version, IMAGE_VERSION_SIZE));
        add_hex(fields, "Signature", value_or_zeros(&image->signature, IMAGE_SIGNATURE_SIZE));
        for (unsigned i = 0; i < IMAGE_COUNTERS; i++) {
            g_autofree char *key = g_strdup_printf("Counter%u", i);
            struct buffer counter = LOCAL_BUFFER(IMAGE_COUNTER_SIZE);
            image_put_counter(image, i, &counter);
            add_hex(fields, key, buffer_bytes(&counter));
        }
        return "mfu";
    }
    struct bytes atqa = value_or_zeros(&image->atqa, 2);
    add_hex(fields, "ATQA", BYTES(atqa.data[1], atqa.data[0]));
    add_hex(fields, "SAK", value_or_zeros(&image->sak, 1));
    return image->kind == IMAGE_CLASSIC ? "mfc v2" : NULL;
}

bool proxmark_json_write(const struct image *image, GString *out)
{
    json_object *fields = json_object_new_object();
    json_object *blocks = json_object_new_object();
    const char *type = describe(image, fields);
    for (unsigned block = 0; type != NULL && block < image->block_count; block++) {
        g_autofree char *key = g_strdup_printf("%u", block);
        add_hex(blocks, key, image_block(image, block));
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
