#include "sim/files/script_file.h"

#include <string.h>

#include "cardfile/fields.h"
#include "protocol/pseudo_atr.h"
#include "sim/cards/kinds.h"
#include "sim/cards/script.h"
#include "support/hex.h"
#include "support/text_file.h"

enum {
    NEWEST_VERSION = 1
};

static const char *const keys[] = {"version", "card", "uid",    "sak", "ats",
                                   "atqb",    "atr",  "strict", NULL};

bool script_starts_with(const char *line)
{
    g_autofree char *key = g_ascii_strdown(line, (gssize)strcspn(line, ": \t"));
    return line[0] == '>' || g_strv_contains(keys, key);
}

static void cut_comment(struct line *line)
{
    g_strdelimit(line->text, "#", '\0');
    line->text = text_trim(line->text);
}

static bool check_fields(const struct fields *fields)
{
    GHashTableIter iterator;
    void *key = NULL;
    void *line = NULL;
    g_hash_table_iter_init(&iterator, fields->lines);
    while (g_hash_table_iter_next(&iterator, &key, &line))
        if (!g_strv_contains(keys, key))
            return source_fail(
                fields->source, ((struct line *)line)->number,
                "\"%s\" is none of version, card, uid, sak, ats, atqb, atr and strict",
                (char *)key);
    return fields_find(fields, "version") == NULL ||
           fields_need_number(fields, "version", NEWEST_VERSION, &(unsigned){0});
}

// Only the field that suits the card's technology may be there.
static bool take_greeting(const struct fields *fields, struct card *card)
{
    static const struct {
        const char *key;
        enum technology technology;
    } greetings[] = {{"ats", TECH_ISO14443A}, {"atqb", TECH_ISO14443B}, {"atr", TECH_CONTACT}};
    for (size_t i = 0; i < COUNT_OF(greetings); i++) {
        const struct line *line = fields_find(fields, greetings[i].key);
        struct buffer given = LOCAL_BUFFER(ATR_MAX_SIZE);
        if (line == NULL)
            continue;
        if (card->kind.technology != greetings[i].technology || !card_takes_apdus(card))
            return source_fail(fields->source, line->number, "a %s has no %s", card->kind.name,
                               greetings[i].key);
        if (!fields_take_hex(fields, greetings[i].key, 1, &given))
            return false;

        struct bytes greeting = buffer_bytes(&given);
        struct bytes pupi = NO_BYTES;
        if (greetings[i].technology == TECH_ISO14443A && !ats_parse(greeting, &(struct bytes){0}))
            return source_fail(fields->source, line->number, "an ATS starts with its own length");
        if (greetings[i].technology == TECH_ISO14443B &&
            !atqb_parse(greeting, &(struct type_b_card){0}, &pupi))
            return source_fail(fields->source, line->number,
                               "an ATQB has 12 bytes, and starts with 50");
        for (size_t j = 0; j < pupi.size; j++)
            card->uid[j] = pupi.data[j];
        card_set_greeting(card, pupi.size > 0 ? bytes_after(greeting, 1 + PUPI_SIZE) : greeting);
    }
    return true;
}

static struct card *card_from_fields(const struct fields *fields)
{
    const struct line *name = fields_find(fields, "card");
    const struct card_kind *kind = card_kind_named(name != NULL ? name->text : "iso14443-4a");
    if (kind == NULL)
        return source_fail(fields->source, name != NULL ? name->number : 0,
                           "this is no kind of card; `coupler-sim cards` lists them");
    struct buffer uid = LOCAL_BUFFER(10);
    if (!fields_take_hex(fields, "uid", 4, &uid))
        return NULL;
    if (uid.size > 0 && !card_kind_takes_uid(kind, uid.size))
        return source_fail(fields->source, fields_find(fields, "uid")->number,
                           "the UID of a %s has %zu bytes", kind->name, kind->uid.size);

    g_autoptr(Card) card = card_new(kind, buffer_bytes(&uid));
    struct buffer sak = buffer_on(&card->kind.sak, 1);
    return fields_take_hex(fields, "sak", 1, &sak) && take_greeting(fields, card)
               ? g_steal_pointer(&card)
               : NULL;
}

static bool take_strictness(const struct fields *fields, struct script *script)
{
    const struct line *line = fields_find(fields, "strict");
    if (line == NULL || g_ascii_strcasecmp(line->text, "no") == 0)
        return true;
    if (g_ascii_strcasecmp(line->text, "yes") != 0)
        return source_fail(fields->source, line->number, "strict must be yes or no");
    script_make_strict(script, fields->source->name);
    return true;
}

static bool add_pairs(const struct source *source, size_t index, struct script *script)
{
    g_autofree uint8_t *storage = g_malloc(APDU_MAX_EXTENDED_RESPONSE);
    for (; index < source->line_count; index += 2) {
        struct line command = source->lines[index];
        if (command.text[0] != '>')
            return source_fail(source, command.number, "expected a command, starting with \">\"");
        if (index + 1 == source->line_count || source->lines[index + 1].text[0] != '<')
            return source_fail(source, command.number,
                               "this command has no answer, starting with \"<\"");

        struct line answer = source->lines[index + 1];
        struct buffer bytes = buffer_on(storage, APDU_MAX_EXTENDED_RESPONSE);
        if (!hex_parse(answer.text + 1, &bytes))
            return source_fail(source, answer.number, "an answer is up to 65538 bytes in hex");
        if (!script_add(script, command.text + 1, buffer_bytes(&bytes)))
            return source_fail(
                source, command.number,
                "a command is bytes in hex, with xx for any byte and ... for any rest");
    }
    return true;
}

struct card *script_read(const struct source *source)
{
    for (size_t i = 0; i < source->line_count; i++)
        cut_comment(&source->lines[i]);

    struct fields fields = fields_new(source);
    size_t index = 0;
    bool is_sound = true;
    for (; is_sound && index < source->line_count && source->lines[index].text[0] != '>' &&
           source->lines[index].text[0] != '<';
         index++)
        is_sound = fields_add(&fields, source->lines[index]);
    g_autoptr(Card) card = is_sound && check_fields(&fields) ? card_from_fields(&fields) : NULL;
    if (card != NULL)
        card->script = script_new();
    is_sound = card != NULL && take_strictness(&fields, card->script);
    fields_free(&fields);
    return is_sound && add_pairs(source, index, card->script) ? g_steal_pointer(&card) : NULL;
}
