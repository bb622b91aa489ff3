#include "cardfile/cardfile.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

#include "cardfile/formats.h"
#include "cardfile/recognise.h"

#define FAIL(error, ...) g_set_error(error, G_FILE_ERROR, G_FILE_ERROR_FAILED, __VA_ARGS__)

static bool starts_with(const char *line, const char *start)
{
    return g_ascii_strncasecmp(line, start, strlen(start)) == 0;
}

static format_reader *reader_for(const struct source *source)
{
    const char *first = source_first_line(source);
    if (starts_with(first, "Filetype"))
        return flipper_read;
    if (starts_with(first, "{"))
        return proxmark_json_read;
    if (starts_with(first, "+Sector"))
        return mct_read;
    return strspn(first, "0123456789ABCDEFabcdef- ") >= 8 ? eml_read : NULL;
}

// No card's first block is all text, so a file that starts that way is no raw dump.
static bool read_binary(const struct source *source, struct image *image)
{
    enum {
        FIRST_BLOCK = 16
    };
    unsigned line = 1;
    size_t offset = 0;
    for (; offset < source->raw_size; offset++) {
        char byte = (char)source->raw[offset];
        if (!g_ascii_isprint(byte) && !g_ascii_isspace(byte))
            break;
        line += byte == '\n';
    }
    if (offset < FIRST_BLOCK || offset == source->raw_size)
        return (is_proxmark_iso15693(source) ? proxmark_iso15693_read : raw_read)(source, image);
    return source_fail(source, line, "the byte %02X has no place in text", source->raw[offset]);
}

static bool read_any_format(const struct source *source, struct image *image)
{
    format_reader *read = reader_for(source);
    if (read != NULL)
        return read(source, image);
    if (source->text == NULL || !g_utf8_validate(source->text, -1, NULL))
        return read_binary(source, image);
    if (source->line_count == 0)
        return source_fail(source, 0, "it is empty");
    return source_fail(
        source, source->lines[0].number,
        "this starts no Flipper, Proxmark3 or MIFARE Classic Tool dump, and no script");
}

// Block 0 has a UID of four bytes and a check byte, or a UID of seven; then the SAK and the ATQA.
static struct bytes classic_uid(const struct image *image)
{
    enum {
        DOUBLE_UID = 0x40 // in an ATQA
    };
    const uint8_t *block = image->data;
    bool is_double = (block[8] & 0xC0) == DOUBLE_UID && block[9] == 0 &&
                     (bytes_xor(bytes_of(block, 5)) != 0 || block[7] != 0);
    return !image->known[0] ? NO_BYTES : bytes_of(block, is_double ? 7 : 4);
}

// Some formats have no field for the UID, and programs differ on the order of an ISO 15693 UID.
static void complete_uid(struct image *image)
{
    struct buffer *uid = &image->uid;
    if (image->kind == IMAGE_CLASSIC && uid->size == 0) {
        put_bytes(uid, classic_uid(image));
    } else if (image->kind == IMAGE_TYPE2 && uid->size == 0) {
        put_bytes(uid, bytes_of(image->data, 3));
        put_bytes(uid, image_block(image, 1));
    } else if (image->kind == IMAGE_ISO15693 && bytes_start_with(buffer_bytes(uid), BYTES(0xE0)) &&
               uid->data[uid->size - 1] != 0xE0) {
        reverse_buffer(uid);
    }
}

struct image *cardfile_read(const struct source *source)
{
    g_autoptr(Image) image = image_new();
    if (!read_any_format(source, image))
        return NULL;
    complete_uid(image);
    if (image->kind == IMAGE_CLASSIC && reader_for(source) != flipper_read) // which names the size
        trim_classic(image);
    if (image->kind == IMAGE_ST25TB && ends_with_system_block(image))
        image->block_count--;
    return g_steal_pointer(&image);
}

static const struct format {
    const char *name;
    const char *other_ending;
    format_writer *write;
    bool marks_unknown;
} formats[] = {
    {.name = "nfc", .other_ending = "nfc", .write = flipper_write, .marks_unknown = true},
    {.name = "json", .other_ending = "json", .write = proxmark_json_write},
    {.name = "eml", .other_ending = "eml", .write = eml_write},
    {.name = "mct", .other_ending = "txt", .write = mct_write, .marks_unknown = true},
    {.name = "bin", .other_ending = "mfd", .write = raw_write},
};

static const struct format *format_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (g_ascii_strcasecmp(name, formats[i].name) == 0 ||
            g_ascii_strcasecmp(name, formats[i].other_ending) == 0)
            return &formats[i];
    return NULL;
}

const char *cardfile_format_named(const char *name)
{
    const struct format *format = format_named(name);
    return format != NULL ? format->name : NULL;
}

bool cardfile_marks_unknown(const char *format_name)
{
    const struct format *format = format_named(format_name);
    return format != NULL && format->marks_unknown;
}

GString *cardfile_render(const struct image *image, const char *format_name, GError **error)
{
    const struct format *format = format_named(format_name);
    g_autoptr(GString) content = g_string_new(NULL);
    if (format == NULL)
        FAIL(error,
             "name the format, by the file's ending or with --format: nfc, json, eml, mct, bin");
    else if (!format->write(image, content))
        FAIL(error, "the %s format has no place for a %s", format->name, image->card_name);
    else if (!format->marks_unknown && image_incomplete_blocks(image) > 0)
        FAIL(error,
             "some of this card's bytes are unknown, which the %s format cannot mark: "
             "save it as nfc",
             format->name);
    else
        return g_steal_pointer(&content);
    return NULL;
}

bool cardfile_create(const char *path, const GString *content, mode_t mode, GError **error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    FILE *file = fd >= 0 ? fdopen(fd, "w") : NULL;
    if (file == NULL) {
        FAIL(error, "cannot make %s: %s", path,
             errno == EEXIST ? "it exists, and is left as it is" : g_strerror(errno));
        return false;
    }
    bool written = fwrite(content->str, 1, content->len, file) == content->len;
    if (fclose(file) == 0 && written)
        return true;
    FAIL(error, "cannot write %s: %s", path, g_strerror(errno));
    remove(path);
    return false;
}
