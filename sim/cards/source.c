#include "sim/cards/source.h"

#include "sim/cards/classic.h"
#include "sim/cards/kinds.h"
#include "sim/cards/vpcd.h"
#include "sim/files/card_file.h"
#include "sim/files/ndef_content.h"
#include "support/hex.h"

static struct card *new_card(const struct card_kind *kind, const char *uid_text, GError **error)
{
    struct buffer uid = LOCAL_BUFFER(10);
    if (uid_text == NULL || (hex_parse(uid_text, &uid) && card_kind_takes_uid(kind, uid.size)))
        return card_new(kind, buffer_bytes(&uid));
    fail(error,
         "\"%s\" is no UID for a %s: give %zu bytes in hex, or the options halts, uri=, text= and "
         "ndef=",
         uid_text, kind->name, kind->uid.size);
    return NULL;
}

static struct card *card_named(const char *argument, const char *folder, bool is_contactless,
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

static bool is_given(const char *group)
{
    return group != NULL && group[0] != '\0';
}

static bool make_halting(struct card *card, GError **error)
{
    if (!is_classic(card))
        return fail(error, "only a MIFARE Classic halts after a wrong key, and this is a %s",
                    card->kind.name);
    classic_halt_after_wrong_key(card);
    return true;
}

struct card *card_from_argument(const char *argument, const char *folder, bool is_contactless,
                                GError **error)
{
    // A UID, a file's name and a URI can all hold colons.
    g_autofree char *as_file = g_canonicalize_filename(argument, folder);
    g_autoptr(GRegex) syntax =
        g_regex_new("^(.+?)(:halts)?(?::((?:uri|text|ndef)=.*))?$",
                    G_REGEX_RAW | G_REGEX_DOTALL | G_REGEX_DOLLAR_ENDONLY, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    if (g_file_test(as_file, G_FILE_TEST_EXISTS) || !g_regex_match(syntax, argument, 0, &match))
        return card_named(argument, folder, is_contactless, error);

    g_autofree char *name = g_match_info_fetch(match, 1);
    g_autofree char *halts = g_match_info_fetch(match, 2);
    g_autofree char *content = g_match_info_fetch(match, 3);
    g_autoptr(Card) card = card_named(name, folder, is_contactless, error);
    if (card == NULL || (is_given(halts) && !make_halting(card, error)) ||
        (is_given(content) && !card_hold_ndef(card, content, error)))
        return NULL;
    return g_steal_pointer(&card);
}
