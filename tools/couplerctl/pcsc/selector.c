#include "tools/couplerctl/pcsc/selector.h"

#include <string.h>

#include "tools/couplerctl/text/output.h"

// pcscd names a slot "READER [INTERFACE] (SERIAL) RR SS".
#define PCSCD_NUMBERS "( [0-9A-F]{2}){2}$"

static bool has_pattern(const char *text, const char *pattern)
{
    return g_regex_match_simple(pattern, text, 0, 0);
}

static char *without_pattern(const char *text, const char *pattern)
{
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_CASELESS, 0, NULL);
    return g_strstrip(g_regex_replace_literal(regex, text, -1, 0, "", 0, NULL));
}

// "122" is part of "ACR122U", and "01" part of any name.
bool is_slot_number(const char *text)
{
    g_autofree char *safe = printable(text);
    return has_pattern(safe, "^[1-9]?[0-9]$");
}

static bool is_name_of(const char *title, const char *text)
{
    static const char *const endings[] = {"$", " [0-9A-F]{2}$", PCSCD_NUMBERS,
                                          " \\([^(]*\\)" PCSCD_NUMBERS,
                                          " \\[.*\\]( \\(.*\\))?" PCSCD_NUMBERS};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        g_autofree char *name = without_pattern(title, endings[i]);
        if (g_ascii_strcasecmp(name, text) == 0)
            return true;
    }
    return false;
}

// A role may stand before or after a reader's name.
static char *without_role(const char *text, const char *role)
{
    g_autofree char *pattern = g_strdup_printf("^(%s) | (%s)$", role, role);
    return without_pattern(text, pattern);
}

static bool is_name_with_role(const char *title, const char *text, const char *role)
{
    g_autofree char *name = without_role(text, role);
    return is_name_of(title, text) || is_name_of(title, name);
}

static char *tidy(const char *text)
{
    return g_strstrip(printable(text));
}

void selector_learn_name(struct selector *selector, const char *slot_name)
{
    if (selector->text == NULL)
        return;
    g_autofree char *text = tidy(selector->text);
    g_autofree char *title = printable(slot_name);
    for (enum slot_role role = ROLE_CONTACTLESS; role <= ROLE_SAM; role++)
        selector->is_own_name |= is_name_with_role(title, text, role_name(role));
}

static bool has_between(const char *name, const char *before, const char *part, const char *after)
{
    g_autofree char *literal = g_regex_escape_string(part, -1);
    g_autofree char *pattern = g_strconcat(before, literal, after, NULL);
    return g_regex_match_simple(pattern, name, G_REGEX_CASELESS, 0);
}

// What tells "Gate 1" from "Gate 12", or "Gate A" from "Gate B", must not be found inside a word.
static bool has_word(const char *name, const char *word, bool is_alone)
{
    if (!is_alone && has_pattern(word, "^[[:alnum:]]{1,2}$"))
        return has_between(name, "(?<![[:alnum:]])", word, "(?![[:alnum:]])");
    if (has_pattern(word, is_alone ? "^\\d+$" : "\\d$"))
        return has_between(name, g_ascii_isdigit(word[0]) ? "(?<!\\d)" : "", word, "(?!\\d)");
    return strcasestr(name, word) != NULL;
}

static bool word_matches(const struct pcsc_slot *slot, const char *word, bool is_alone)
{
    for (enum slot_role role = ROLE_CONTACTLESS; role <= ROLE_SAM; role++)
        if (g_ascii_strcasecmp(word, role_name(role)) == 0)
            return slot->role == role;
    g_autofree char *name = without_pattern(slot->title, PCSCD_NUMBERS);
    return has_word(name, word, is_alone) || g_strcmp0(slot->port, word) == 0 ||
           (slot->model != NULL && slot->model == model_named(word));
}

bool selector_matches(const struct selector *selector, const struct pcsc_slot *slot)
{
    if (selector->text == NULL)
        return true;
    if (is_slot_number(selector->text))
        return slot->index == g_ascii_strtoull(selector->text, NULL, 10);
    g_autofree char *text = tidy(selector->text);
    if (selector->is_own_name)
        return is_name_with_role(slot->title, text, role_name(slot->role));

    // Words match one by one, so that "csb6 sam" works. Numbers do not: "00 01" is not "01 00".
    if (has_pattern(text, "(^| )[0-9A-F]{2}( |$)"))
        return has_between(slot->title, g_ascii_isdigit(text[0]) ? "(?<!\\d)" : "", text,
                           has_pattern(text, "(^| )[0-9A-F]{2}$") ? "(?![[:alnum:]])" : "");
    g_auto(GStrv) words = g_strsplit(text, " ", -1);
    for (char **word = words; *word != NULL; word++)
        if (!word_matches(slot, *word, words[1] == NULL))
            return false;
    return true;
}

GPtrArray *select_slots(const GPtrArray *slots, struct selector *selector)
{
    for (unsigned i = 0; i < slots->len; i++)
        selector_learn_name(selector, ((struct pcsc_slot *)slots->pdata[i])->name);
    GPtrArray *selected = g_ptr_array_new();
    for (unsigned i = 0; i < slots->len; i++)
        if (selector_matches(selector, slots->pdata[i]))
            g_ptr_array_add(selected, slots->pdata[i]);
    return selected;
}
