#include "tools/couplerctl/text/data_objects.h"

#include "protocol/apdu.h"
#include "protocol/tlv.h"
#include "support/text.h"
#include "tools/couplerctl/text/meaning.h"
#include "tools/couplerctl/text/output.h"

// PC/SC Part 3, supplement 2.
enum {
    TAG_STATUS = 0xC0,
    TAG_RECEPTION_STATUS = 0x96,
};

static const struct meaning object_names[] = {
    {0x80, "version"},
    {0x8F, "the card's SAK or protocol info"},
    {0x92, "valid bits in the last byte"},
    {TAG_RECEPTION_STATUS, "reception status"},
    {0x97, "the card's answer"},
    {0x5F51, "the card's ATR"},
    {0xFF6D, "parameters"},
    {0},
};

static const struct meaning object_statuses[] = {
    {0x6282, "the information is not available"},
    {0x6300, "no reason given"},
    {0x6301, "stopped, as another object failed"},
    {0x6400, "the reader did not answer"},
    {0x6401, "the card did not answer"},
    {0x6581, "memory failure"},
    {0x6700, "wrong length"},
    {0x6982, "not authenticated, or access denied"},
    {0x6986, "not allowed, such as outside a session"},
    {0x6A80, "wrong value"},
    {0x6A81, "not supported"},
    {0x6A82, "no such block"},
    {0x6F00, "no diagnosis"},
    {0},
};

static const struct meaning reception_errors[] = {
    {1 << 0, "CRC error"},
    {1 << 1, "collision"},
    {1 << 2, "parity error"},
    {1 << 3, "framing error"},
    {0},
};

static void judge_status(struct reading *reading, struct bytes value)
{
    uint16_t status = response_status(value);
    if (status == SW_SUCCESS)
        return;
    const char *meaning = meaning_of(object_statuses, status);
    reading->failed = status != SW_END_OF_DATA;
    text_from_hex(reading->status, sizeof reading->status, bytes_after(value, 1));
    g_autofree char *subject =
        value.data[0] != 0 ? g_strdup_printf("object %u", value.data[0]) : g_strdup("the command");
    g_snprintf(reading->text, sizeof reading->text, "%s %s %s: %s", subject,
               reading->failed ? "failed with" : "gave", reading->status,
               meaning != NULL ? meaning : "see the reader's manual");
}

static void judge_reception(struct reading *reading, uint8_t bits)
{
    for (const struct meaning *error = reception_errors; error->text != NULL; error++) {
        if (!reading->failed && (bits & error->code) != 0) {
            reading->failed = true;
            g_snprintf(reading->text, sizeof reading->text, "%s in the card's answer", error->text);
        }
    }
}

void judge_data_objects(struct reading *reading)
{
    struct cursor cursor = cursor_on(reading->data);
    for (struct tlv object; cursor.rest.size > 0 && take_tlv(&cursor, &object);) {
        reading->has_objects = true;
        if (object.tag == TAG_STATUS && object.value.size == 3 && !reading->failed)
            judge_status(reading, object.value);
        else if (object.tag == TAG_RECEPTION_STATUS && object.value.size > 0)
            judge_reception(reading, object.value.data[0]);
    }
}

char **describe_data_objects(struct bytes objects)
{
    g_autoptr(GStrvBuilder) lines = g_strv_builder_new();
    struct cursor cursor = cursor_on(objects);
    for (struct tlv object; cursor.rest.size > 0 && take_tlv(&cursor, &object);) {
        const char *name = meaning_of(object_names, object.tag);
        g_autofree char *hex = hex_text(object.value, " ");
        g_autofree char *line =
            g_strdup_printf("%02X, %s: %s", object.tag, name != NULL ? name : "unknown", hex);
        if (object.tag != TAG_STATUS)
            g_strv_builder_add(lines, line);
    }
    return g_strv_builder_end(lines);
}
