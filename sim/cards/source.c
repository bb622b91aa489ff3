#include "sim/cards/source.h"

#include "sim/cards/kinds.h"
#include "sim/cards/vpcd.h"
#include "sim/files/card_file.h"
#include "support/hex.h"

static struct card *new_card(const struct card_kind *kind, const char *uid_text, GError **error)
{
    struct buffer uid = LOCAL_BUFFER(10);
    if (uid_text == NULL || (hex_parse(uid_text, &uid) && card_kind_takes_uid(kind, uid.size)))
        return card_new(kind, buffer_bytes(&uid));
    fail(error, "\"%s\" is no UID for a %s: give %zu bytes in hex", uid_text, kind->name,
         kind->uid.size);
    return NULL;
}

struct card *card_from_argument(const char *argument, const char *folder, bool is_contactless,
                                GError **error)
{
    g_auto(GStrv) parts = g_strsplit(argument, ":", 2);
    const struct card_kind *kind = card_kind_named(parts[0]);
    if (kind != NULL)
        return new_card(kind, parts[1], error);
    if (g_ascii_strcasecmp(parts[0], "vpcd") == 0)
        return vpcd_listen(parts[1], is_contactless, error);

    g_autofree char *path = g_canonicalize_filename(argument, folder);
    if (g_file_test(path, G_FILE_TEST_EXISTS))
        return card_file_load(path, argument, error);
    fail(error, "\"%s\" is neither a file nor a kind of card; `coupler-sim cards` lists the kinds",
         argument);
    return NULL;
}
