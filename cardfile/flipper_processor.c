#include "cardfile/flipper_processor.h"

#include <string.h>

#include "protocol/pseudo_atr.h"
#include "support/hex.h"

enum {
    APPLICATION_DATA_SIZE = 4,
};

// The firmware's documentation has the ATS as one field, and the firmware writes its parts.
static bool read_whole_ats(const struct fields *fields, struct image *image)
{
    return fields_take_hex(fields, "ATS", 1, &image->ats) &&
           (ats_parse(buffer_bytes(&image->ats), &(struct bytes){0}) ||
            source_fail(fields->source, fields_find(fields, "ATS")->number,
                        "an ATS starts with its own length") != NULL);
}

bool flipper_read_ats(const struct fields *fields, struct image *image)
{
    static const char *const parts[] = {"T0", "TA(1)", "TB(1)", "TC(1)", "T1...Tk"};
    if (fields_find(fields, "ATS") != NULL)
        return read_whole_ats(fields, image);
    struct buffer *ats = &image->ats;
    put_u8(ats, 0);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        size_t room = i + 1 < COUNT_OF(parts) ? 1 : ats->capacity - ats->size;
        struct buffer part = buffer_on(ats->data + ats->size, room);
        if (!fields_take_hex_if_any(fields, parts[i], 1, &part))
            return false;
        ats->size += part.size;
    }
    ats->data[0] = (uint8_t)ats->size;
    return true;
}

static bool append_field(const struct fields *fields, const char *key, size_t size,
                         struct buffer *out)
{
    struct buffer value = buffer_on(out->data + out->size, size);
    out->size += size;
    return fields_need(fields, key) != NULL && fields_take_hex(fields, key, size, &value);
}

bool flipper_read_atqb(const struct fields *fields, struct image *image)
{
    return append_field(fields, "Application data", APPLICATION_DATA_SIZE, &image->atqb) &&
           append_field(fields, "Protocol info", IMAGE_ATQB_SIZE - APPLICATION_DATA_SIZE,
                        &image->atqb);
}

bool flipper_is_ndef_line(const char *line)
{
    size_t size = strlen(FLIPPER_NDEF_DATA);
    return g_ascii_strncasecmp(line, FLIPPER_NDEF_DATA, size) == 0 &&
           line[size + strspn(line + size, " \t")] == ':';
}

bool flipper_read_ndef(const struct fields *fields, struct image *image)
{
    const struct source *source = fields->source;
    const struct line *size_line = fields_find(fields, FLIPPER_NDEF_SIZE);
    unsigned size = 0;
    if (size_line == NULL)
        return true;
    if (!fields_need_number(fields, FLIPPER_NDEF_SIZE, SOURCE_MAX_MEMORY, &size))
        return false;
    image->block_size = 1;
    struct buffer data = LOCAL_BUFFER(SOURCE_MAX_MEMORY);
    for (const struct line *line = source->lines; line < source->lines + source->line_count;
         line++) {
        if (!flipper_is_ndef_line(line->text))
            continue;
        struct buffer part = buffer_on(data.data + data.size, size - data.size);
        if (!hex_parse(strchr(line->text, ':') + 1, &part))
            return source_fail(source, line->number,
                               "this is not hex, or passes the announced %u bytes", size);
        data.size += part.size;
    }
    if (data.size != size)
        return source_fail(source, size_line->number, "%u bytes are announced, and %zu follow",
                           size, data.size);
    image_fill(image, 0, 0, buffer_bytes(&data));
    image->block_count = size;
    return true;
}
