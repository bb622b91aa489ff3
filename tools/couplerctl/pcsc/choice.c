#include "tools/couplerctl/pcsc/choice.h"

#include <string.h>

#include "tools/couplerctl/text/output.h"

// "122" is part of "ACR122U", and "01" part of any name.
bool is_slot_number(const char *wanted)
{
    g_autofree char *safe = printable(wanted);
    return g_regex_match_simple("^[1-9]?[0-9]$", safe, 0, 0);
}

static bool word_matches(const struct pcsc_slot *slot, const char *word)
{
    for (enum slot_role role = ROLE_CONTACTLESS; role <= ROLE_SAM; role++)
        if (g_ascii_strcasecmp(word, role_name(role)) == 0)
            return slot->role == role;
    return strcasestr(slot->name, word) != NULL || g_strcmp0(slot->port, word) == 0 ||
           (slot->model != NULL && slot->model == model_named(word));
}

bool slot_matches(const struct pcsc_slot *slot, const char *wanted)
{
    if (wanted == NULL)
        return true;
    if (is_slot_number(wanted))
        return slot->index == g_ascii_strtoull(wanted, NULL, 10);

    // Words match one by one, so that "csb6 sam" works. Numbers do not: "00 01" is not "01 00".
    g_autofree char *safe = printable(wanted);
    if (g_regex_match_simple("(^| )[0-9A-F]{2}( |$)", safe, 0, 0))
        return strcasestr(slot->title, safe) != NULL;
    g_auto(GStrv) words = g_strsplit(wanted, " ", -1);
    for (char **word = words; *word != NULL; word++)
        if (!word_matches(slot, *word))
            return false;
    return true;
}

static bool fits(const struct pcsc_slot *slot, enum need need)
{
    bool is_contactless = slot->role == ROLE_CONTACTLESS;
    if (need == NEED_READER)
        return is_contactless && slot->model != NULL;
    return pcsc_slot_has_card(slot) && (need == NEED_CARD || is_contactless);
}

static void ask_which(const GPtrArray *slots)
{
    misuse("%u slots fit; pick one with -r:", slots->len);
    for (unsigned i = 0; i < slots->len; i++) {
        const struct pcsc_slot *slot = slots->pdata[i];
        remark("  -r %u  %s (%s)", slot->index, slot->title, role_name(slot->role));
    }
}

struct pcsc_slot *choose_slot(const char *wanted, enum need need)
{
    g_autoptr(GPtrArray) slots = list_slots();
    if (slots == NULL)
        return NULL;
    g_autoptr(GPtrArray) matching = g_ptr_array_new();
    g_autoptr(GPtrArray) fitting = g_ptr_array_new();
    for (unsigned i = 0; i < slots->len; i++) {
        if (!slot_matches(slots->pdata[i], wanted))
            continue;
        g_ptr_array_add(matching, slots->pdata[i]);
        if (fits(slots->pdata[i], need))
            g_ptr_array_add(fitting, slots->pdata[i]);
    }

    const GPtrArray *best = fitting->len > 0 ? fitting : matching;
    if (best->len == 1)
        return g_ptr_array_steal_index(slots, ((struct pcsc_slot *)best->pdata[0])->index);
    if (slots->len == 0)
        fail("pcscd lists no reader; `couplerctl doctor` looks for the cause");
    else if (matching->len == 0)
        fail("no slot matches \"%s\"; `couplerctl list` shows them", wanted);
    else if (fitting->len == 0 && need != NEED_READER)
        fail("there is no %scard on the reader", need == NEED_CARD ? "" : "contactless ");
    else
        ask_which(best);
    return NULL;
}
