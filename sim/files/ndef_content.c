#include "sim/files/ndef_content.h"

#include <string.h>

#include "cardfile/ndef.h"
#include "cardfile/ndef_area.h"
#include "sim/cards/processor.h"
#include "sim/files/card_image.h"
#include "support/hex.h"

// The bytes need not be sound NDEF, so that an application can be tried on a damaged message.
static GByteArray *message_in_hex(const char *text, GError **error)
{
    g_autofree uint8_t *storage = g_malloc(strlen(text) + 1);
    struct buffer bytes = buffer_on(storage, strlen(text));
    if (hex_parse(text, &bytes))
        return g_byte_array_append(g_byte_array_new(), bytes.data, (guint)bytes.size);
    fail(error, "ndef= takes a message in hex, such as D00000");
    return NULL;
}

static GByteArray *message_of(const char *option, GError **error)
{
    const char *value = strchr(option, '=') + 1;
    if (g_str_has_prefix(option, "ndef="))
        return message_in_hex(value, error);
    if (!g_utf8_validate(value, -1, NULL)) {
        fail(error, "what follows uri= or text= must be UTF-8");
        return NULL;
    }
    g_autoptr(GPtrArray) records = ndef_records_new();
    if (g_str_has_prefix(option, "uri="))
        ndef_add_uri(records, value);
    else
        ndef_add_text(records, "en", value);
    return ndef_encode(records);
}

static bool write_into_image(struct image *image, struct bytes message, GError **error)
{
    struct ndef_memory memory = {.image = image};
    g_auto(NdefArea) area = {0};
    if (ndef_area_open(&area, memory, error))
        return ndef_area_write(&area, message, error);
    if (!area.is_unformatted)
        return false;
    g_clear_error(error);
    g_auto(NdefArea) formatted = {0};
    return ndef_format_image(image, error) && ndef_area_open(&formatted, memory, error) &&
           ndef_area_write(&formatted, message, error);
}

bool card_hold_ndef(struct card *card, const char *option, GError **error)
{
    g_autoptr(GByteArray) message = message_of(option, error);
    if (message == NULL)
        return false;
    if (has_ndef_file(card))
        return ndef_file_store(card, array_bytes(message)) ||
               fail(error, "the message has %u bytes, and this card holds %zu", message->len,
                    ndef_file_capacity(card));

    g_autoptr(Image) image = image_of_card(card);
    if (image->kind != IMAGE_TYPE2 && image->kind != IMAGE_ISO15693 && image->kind != IMAGE_CLASSIC)
        return fail(error,
                    "a %s cannot be given an NDEF message; an ntag213, icode-sli, classic-1k or "
                    "iso14443-4a can",
                    card->kind.name);
    if (!write_into_image(image, array_bytes(message), error))
        return false;
    card_fill_from_image(card, image);
    return true;
}
