#include "tools/couplerctl/ndef/show.h"

#include "cardfile/ndef.h"
#include "tools/couplerctl/text/output.h"

static const char *const format_names[] = {
    [NDEF_EMPTY] = "empty",         [NDEF_WELL_KNOWN] = "well-known",
    [NDEF_MEDIA_TYPE] = "media",    [NDEF_ABSOLUTE_URI] = "absolute-uri",
    [NDEF_EXTERNAL] = "external",   [NDEF_UNKNOWN] = "unknown",
    [NDEF_UNCHANGED] = "unchanged", [NDEF_RESERVED] = "reserved",
};

// With JSON's escapes. A byte that is no UTF-8, or is NUL, becomes U+FFFD.
static char *escaped(struct bytes text, bool in_quotes)
{
    g_autofree char *valid =
        g_utf8_make_valid(text.size > 0 ? (const char *)text.data : "", (gssize)text.size);
    GString *out = g_string_new(in_quotes ? "\"" : "");
    for (const char *at = valid; *at != '\0'; at = g_utf8_find_next_char(at, NULL)) {
        gunichar character = g_utf8_get_char(at);
        if (character == '\n') {
            g_string_append(out, "\\n");
        } else if (character == '\\' || (character == '"' && in_quotes)) {
            g_string_append_printf(out, "\\%c", *at);
        } else if (g_unichar_isgraph(character) ||
                   g_unichar_type(character) == G_UNICODE_SPACE_SEPARATOR) {
            g_string_append_unichar(out, character);
        } else {
            g_autofree gunichar2 *units = g_ucs4_to_utf16(&character, 1, NULL, NULL, NULL);
            for (const gunichar2 *unit = units; *unit != 0; unit++)
                g_string_append_printf(out, "\\u%04X", *unit);
        }
    }
    return g_string_free(g_string_append(out, in_quotes ? "\"" : ""), false);
}

// The records in a Smart Poster; NULL for any other record.
static GPtrArray *poster_records(const struct ndef_record *record)
{
    return ndef_is_well_known(record, "Sp") ? ndef_decode(array_bytes(record->payload), NULL)
                                            : NULL;
}

static void print_text(const char *before, struct bytes text)
{
    g_autofree char *safe = escaped(text, false);
    print("%s%s", before, safe);
}

static void print_record(const struct ndef_record *record)
{
    g_autofree char *language = NULL;
    g_autofree char *text = ndef_text_of(record, &language);
    g_autofree char *uri = ndef_uri_of(record);
    struct bytes payload = array_bytes(record->payload);
    if (uri != NULL) {
        print_text("uri: ", bytes_of_text(uri));
    } else if (text != NULL) {
        print_text("text (", bytes_of_text(language));
        print_text("): ", bytes_of_text(text));
    } else {
        print("%s", format_names[record->format]);
        print_text(record->type->len > 0 ? " " : "", array_bytes(record->type));
        g_autofree char *hex = hex_text(payload, " ");
        bool is_text = record->format == NDEF_MEDIA_TYPE &&
                       bytes_start_with(array_bytes(record->type), bytes_of_text("text/"));
        if (payload.size > 0)
            print_text(": ", is_text ? payload : bytes_of_text(hex));
    }
    print("\n");
}

void print_records(const GPtrArray *records)
{
    for (unsigned i = 0; i < records->len; i++) {
        g_autoptr(GPtrArray) inner = poster_records(records->pdata[i]);
        if (inner == NULL)
            print_record(records->pdata[i]);
        else
            print("smart poster:\n");
        for (unsigned j = 0; inner != NULL && j < inner->len; j++) {
            print("  ");
            print_record(inner->pdata[j]);
        }
    }
}

// json-c would pass a C1 control or a change of writing direction on to a terminal.
static void add_exact_text(json_object *object, const char *key, struct bytes text)
{
    json_object *value = json_object_new_string("");
    json_object_set_serializer(value, json_object_userdata_to_json_string, escaped(text, true),
                               json_object_free_userdata);
    json_object_object_add(object, key, value);
}

static json_object *record_as_json(const struct ndef_record *record)
{
    g_autofree char *language = NULL;
    g_autofree char *text = ndef_text_of(record, &language);
    g_autofree char *uri = ndef_uri_of(record);
    g_autofree char *payload = hex_text(array_bytes(record->payload), "");
    json_object *object = json_object_new_object();
    json_add_text(object, "format", format_names[record->format]);
    add_exact_text(object, "type", array_bytes(record->type));
    add_exact_text(object, "id", array_bytes(record->id));
    add_exact_text(object, "payload", bytes_of_text(payload));
    if (uri != NULL)
        add_exact_text(object, "uri", bytes_of_text(uri));
    if (text != NULL) {
        add_exact_text(object, "language", bytes_of_text(language));
        add_exact_text(object, "text", bytes_of_text(text));
    }
    return object;
}

json_object *records_as_json(const GPtrArray *records)
{
    json_object *array = json_object_new_array();
    for (unsigned i = 0; i < records->len; i++) {
        json_object *entry = record_as_json(records->pdata[i]);
        g_autoptr(GPtrArray) inner = poster_records(records->pdata[i]);
        if (inner != NULL) {
            json_object *inner_array = json_object_new_array();
            for (unsigned j = 0; j < inner->len; j++)
                json_object_array_add(inner_array, record_as_json(inner->pdata[j]));
            json_object_object_add(entry, "records", inner_array);
        }
        json_object_array_add(array, entry);
    }
    return array;
}
