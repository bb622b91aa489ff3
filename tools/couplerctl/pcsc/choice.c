#include "tools/couplerctl/pcsc/choice.h"

#include <string.h>

#include "support/deadline.h"
#include "tools/couplerctl/pcsc/selector.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

static bool waits_for_card;
static unsigned card_wait_ms = G_MAXUINT; // G_MAXUINT for no end

bool set_card_wait(const char *text)
{
    waits_for_card = true;
    return strcmp(text, WAIT_FOREVER) == 0 || parse_seconds("--wait", text, &card_wait_ms);
}

struct deadline card_wait_end(void)
{
    return card_wait_ms == G_MAXUINT ? DEADLINE_NEVER : deadline_in_ms(card_wait_ms);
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

static gboolean is_no_sam(const void *slot, const void *unused)
{
    (void)unused;
    return ((const struct pcsc_slot *)slot)->role != ROLE_SAM;
}

// A SAM counts wrong tries, so it gets no command that may be meant for a ticket. Returns whether
// a fitted SAM was dropped.
static bool drop_unnamed_sams(GPtrArray *matching, const char *wanted)
{
    if (wanted != NULL && !g_ptr_array_find_with_equal_func(matching, NULL, is_no_sam, NULL))
        return false;
    bool has_sam = false;
    for (unsigned i = matching->len; i > 0; i--)
        if (!is_no_sam(matching->pdata[i - 1], NULL))
            has_sam |= pcsc_slot_has_card(g_ptr_array_remove_index(matching, i - 1));
    return has_sam;
}

bool report_no_match(const char *wanted, unsigned slot_count)
{
    if (slot_count == 0)
        return fail("pcscd lists no reader; `couplerctl doctor` looks for the cause");
    return fail("no slot matches \"%s\"; `couplerctl list` shows them", wanted);
}

static void report_no_card(const GPtrArray *matching, enum need need, bool has_sam)
{
    const char *kind = need == NEED_CARD ? "" : "contactless ";
    const char *hint = has_sam && need == NEED_CARD ? "; to use the SAM, name it: -r sam" : "";
    const struct pcsc_slot *only = matching->len == 1 ? matching->pdata[0] : NULL;
    if (only != NULL && only->outage != NULL)
        fail("there is no card, as the reader is unavailable: %s", only->outage);
    else if (waits_for_card)
        fail("no %scard came within %g s%s", kind, card_wait_ms / 1000.0, hint);
    else if (only != NULL && (need == NEED_CARD || only->role == ROLE_CONTACTLESS))
        fail("there is no card in the slot%s", hint);
    else
        fail("there is no %scard on the reader%s", kind, hint);
}

// Returns once a card or a reader has come or gone, or the time is up.
static bool await_change(const GPtrArray *slots, struct deadline end)
{
    progress_show("Waiting for a card");
    g_autoptr(GArray) storage = g_array_new(false, true, sizeof(SCARD_READERSTATE));
    SCARD_READERSTATE *states = (void *)g_array_set_size(storage, slots->len)->data;
    for (unsigned i = 0; i < slots->len; i++)
        states[i] = ((struct pcsc_slot *)slots->pdata[i])->state;

    bool has_changed = false;
    while (!has_changed && !deadline_passed(end)) {
        LONG result = pcsc_await_states(states, slots->len, end);
        g_auto(GStrv) names = NULL;
        if (result == SCARD_S_SUCCESS)
            result = lookout_names(&names);
        if (pcsc_is_lost(result))
            return pcsc_check(pcsc_reconnect(end));
        if (result != SCARD_S_SUCCESS)
            return pcsc_check(result);
        has_changed = g_strv_length(names) != slots->len;
        for (unsigned i = 0; !has_changed && i < slots->len; i++) {
            const struct pcsc_slot *slot = slots->pdata[i];
            has_changed =
                strcmp(names[i], slot->name) != 0 || pcsc_card_has_moved(&slot->state, &states[i]);
        }
    }
    progress_clear();
    return true;
}

struct pcsc_slot *choose_slot(const char *wanted, enum need need)
{
    struct deadline end = waits_for_card ? card_wait_end() : DEADLINE_NOW;
    struct selector selector = {.text = wanted};
    for (bool is_first_look = true;; is_first_look = false) {
        g_autoptr(GPtrArray) slots = list_slots();
        if (slots == NULL)
            return NULL;
        g_autoptr(GPtrArray) matching = select_slots(slots, &selector);
        // A reader that leaves during the wait may come back.
        if (matching->len == 0 && is_first_look) {
            report_no_match(wanted, slots->len);
            return NULL;
        }
        bool has_sam = need != NEED_READER && drop_unnamed_sams(matching, wanted);
        g_autoptr(GPtrArray) fitting = g_ptr_array_new();
        for (unsigned i = 0; i < matching->len; i++)
            if (fits(matching->pdata[i], need))
                g_ptr_array_add(fitting, matching->pdata[i]);

        // A slot that alone matches is taken even in another role: the role can be a guess.
        bool takes_any =
            need == NEED_READER || (matching->len == 1 && pcsc_slot_has_card(matching->pdata[0]));
        const GPtrArray *best = fitting->len == 0 && takes_any ? matching : fitting;
        if (best->len == 1)
            return g_ptr_array_steal_index(slots, ((struct pcsc_slot *)best->pdata[0])->index);
        if (best->len > 1) {
            ask_which(best);
            return NULL;
        }
        if (deadline_passed(end)) {
            report_no_card(matching, need, has_sam);
            return NULL;
        }
        if (!await_change(slots, end))
            return NULL;
    }
}
