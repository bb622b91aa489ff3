#include "cardfile/ndef.h"

#include <string.h>

// A record's first byte.
enum {
    MESSAGE_BEGINS = 0x80,
    MESSAGE_ENDS = 0x40,
    CHUNK_FOLLOWS = 0x20,
    SHORT_RECORD = 0x10,
    HAS_ID = 0x08,
    NAME_FORMAT = 0x07,
};

// A text's first byte.
enum {
    IS_UTF16 = 0x80,
    LANGUAGE_SIZE = 0x3F,
};

// By their codes, from table 3 of the URI RTD.
// clang-format off
static const char *const uri_prefixes[] = {
    "", "http://www.", "https://www.", "http://", "https://", "tel:", "mailto:",
    "ftp://anonymous:anonymous@", "ftp://ftp.", "ftps://", "sftp://", "smb://", "nfs://", "ftp://",
    "dav://", "news:", "telnet://", "imap:", "rtsp://", "urn:", "pop:", "sip:", "sips:", "tftp:",
    "btspp://", "btl2cap://", "btgoep://", "tcpobex://", "irdaobex://", "file://", "urn:epc:id:",
    "urn:epc:tag:", "urn:epc:pat:", "urn:epc:raw:", "urn:epc:", "urn:nfc:",
};
// clang-format on

struct bytes array_bytes(const GByteArray *array)
{
    return bytes_of(array->data, array->len);
}

static void append(GByteArray *array, struct bytes bytes)
{
    if (bytes.size > 0)
        g_byte_array_append(array, bytes.data, (guint)bytes.size);
}

static void record_free(void *data)
{
    struct ndef_record *record = data;
    g_byte_array_unref(record->type);
    g_byte_array_unref(record->id);
    g_byte_array_unref(record->payload);
    g_free(record);
}

GPtrArray *ndef_records_new(void)
{
    return g_ptr_array_new_with_free_func(record_free);
}

static struct ndef_record *add_record(GPtrArray *records, enum ndef_name_format format,
                                      struct bytes type)
{
    struct ndef_record *record = g_new(struct ndef_record, 1);
    *record = (struct ndef_record){
        .format = format,
        .type = g_byte_array_new(),
        .id = g_byte_array_new(),
        .payload = g_byte_array_new(),
    };
    append(record->type, type);
    g_ptr_array_add(records, record);
    return record;
}

void ndef_add_uri(GPtrArray *records, const char *uri)
{
    size_t longest = 0;
    for (size_t code = 1; code < COUNT_OF(uri_prefixes); code++)
        if (g_str_has_prefix(uri, uri_prefixes[code]) &&
            strlen(uri_prefixes[code]) > strlen(uri_prefixes[longest]))
            longest = code;
    GByteArray *payload = add_record(records, NDEF_WELL_KNOWN, bytes_of_text("U"))->payload;
    append(payload, BYTES((uint8_t)longest));
    append(payload, bytes_of_text(uri + strlen(uri_prefixes[longest])));
}

void ndef_add_text(GPtrArray *records, const char *language, const char *text)
{
    struct bytes tag = bytes_first(bytes_of_text(language), LANGUAGE_SIZE);
    GByteArray *payload = add_record(records, NDEF_WELL_KNOWN, bytes_of_text("T"))->payload;
    append(payload, BYTES((uint8_t)tag.size));
    append(payload, tag);
    append(payload, bytes_of_text(text));
}

GByteArray *ndef_encode(const GPtrArray *records)
{
    GByteArray *message = g_byte_array_new();
    for (unsigned i = 0; i < records->len; i++) {
        const struct ndef_record *record = records->pdata[i];
        bool is_short = record->payload->len <= UINT8_MAX;
        struct buffer header = LOCAL_BUFFER(7);
        put_u8(&header, (uint8_t)(record->format | (i == 0 ? MESSAGE_BEGINS : 0) |
                                  (i + 1 == records->len ? MESSAGE_ENDS : 0) |
                                  (is_short ? SHORT_RECORD : 0) | (record->id->len ? HAS_ID : 0)));
        put_u8(&header, (uint8_t)record->type->len);
        if (is_short)
            put_u8(&header, (uint8_t)record->payload->len);
        else
            put_be32(&header, record->payload->len);
        if (record->id->len > 0)
            put_u8(&header, (uint8_t)record->id->len);
        append(message, buffer_bytes(&header));
        append(message, array_bytes(record->type));
        append(message, array_bytes(record->id));
        append(message, array_bytes(record->payload));
    }
    return message;
}

// `flags` has those of the chunk before, and gets this chunk's. Returns what is wrong, or NULL.
static const char *take_chunk(struct cursor *cursor, uint8_t *flags, GPtrArray *records)
{
    bool continues = *flags & CHUNK_FOLLOWS;
    *flags = take_u8(cursor);
    size_t type_size = take_u8(cursor);
    size_t payload_size = *flags & SHORT_RECORD ? take_u8(cursor) : take_be32(cursor);
    size_t id_size = *flags & HAS_ID ? take_u8(cursor) : 0;
    struct bytes type = take_bytes(cursor, type_size);
    struct bytes id = take_bytes(cursor, id_size);
    struct bytes payload = take_bytes(cursor, payload_size);
    enum ndef_name_format format = *flags & NAME_FORMAT;
    if (((*flags & MESSAGE_BEGINS) != 0) != (records->len == 0))
        return "the flag for the first record is misplaced";
    if (cursor->overrun)
        return "the last record is missing or cut short";
    if (continues != (format == NDEF_UNCHANGED) || (continues && type_size + id_size > 0) ||
        (*flags & CHUNK_FOLLOWS && *flags & MESSAGE_ENDS))
        return "the chunks of a record do not fit together";

    struct ndef_record *record =
        continues ? records->pdata[records->len - 1] : add_record(records, format, type);
    append(record->id, id);
    append(record->payload, payload);
    return *flags & MESSAGE_ENDS && cursor->rest.size > 0 ? "bytes follow the last record" : NULL;
}

GPtrArray *ndef_decode(struct bytes message, GError **error)
{
    g_autoptr(GPtrArray) records = ndef_records_new();
    struct cursor cursor = cursor_on(message);
    for (uint8_t flags = 0; message.size > 0 && !(flags & MESSAGE_ENDS);) {
        const char *fault = take_chunk(&cursor, &flags, records);
        if (fault != NULL) {
            g_set_error_literal(error, G_FILE_ERROR, G_FILE_ERROR_INVAL, fault);
            return NULL;
        }
    }
    return g_steal_pointer(&records);
}

bool ndef_is_well_known(const struct ndef_record *record, const char *type)
{
    return record->format == NDEF_WELL_KNOWN &&
           bytes_equal(array_bytes(record->type), bytes_of_text(type));
}

static char *from_utf8(struct bytes text)
{
    const char *start = text.size > 0 ? (const char *)text.data : "";
    return g_utf8_validate_len(start, text.size, NULL) ? g_strndup(start, text.size) : NULL;
}

// Text RTD 3.4: with no byte order mark, the high byte comes first.
static char *from_utf16(struct bytes text)
{
    bool is_low_first = bytes_start_with(text, BYTES(0xFF, 0xFE));
    if (is_low_first || bytes_start_with(text, BYTES(0xFE, 0xFF)))
        text = bytes_after(text, 2);
    gsize size = 0;
    gsize taken = 0;
    g_autofree char *converted =
        g_convert(text.size > 0 ? (const char *)text.data : "", (gssize)text.size, "UTF-8",
                  is_low_first ? "UTF-16LE" : "UTF-16BE", &taken, &size, NULL);
    return converted != NULL && taken == text.size ? from_utf8(bytes_of(converted, size)) : NULL;
}

char *ndef_uri_of(const struct ndef_record *record)
{
    struct cursor cursor = cursor_on(array_bytes(record->payload));
    uint8_t code = take_u8(&cursor);
    if (!ndef_is_well_known(record, "U") || cursor.overrun || code >= COUNT_OF(uri_prefixes))
        return NULL;
    g_autofree char *rest = from_utf8(cursor.rest);
    return rest != NULL ? g_strconcat(uri_prefixes[code], rest, NULL) : NULL;
}

char *ndef_text_of(const struct ndef_record *record, char **language)
{
    struct cursor cursor = cursor_on(array_bytes(record->payload));
    uint8_t status = take_u8(&cursor);
    g_autofree char *tag = from_utf8(take_bytes(&cursor, status & LANGUAGE_SIZE));
    if (!ndef_is_well_known(record, "T") || cursor.overrun || tag == NULL)
        return NULL;
    char *text = status & IS_UTF16 ? from_utf16(cursor.rest) : from_utf8(cursor.rest);
    if (text != NULL)
        *language = g_steal_pointer(&tag);
    return text;
}
