#include "tools/couplerctl/pcsc/monitor.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/pcsc/choice.h"
#include "tools/couplerctl/pcsc/selector.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

enum {
    // pcscd has no event for a link, and each check disturbs other programs.
    LINK_CHECK_MS = 5000,
};

struct watch {
    struct selector selector;
    GPtrArray *slots;
    struct listener *listener;
    struct deadline link_check_due;
};

bool listener_set_count(struct listener *listener, const char *text)
{
    return text == NULL ||
           (parse_number(text, G_MAXUINT, &listener->cards_left) && listener->cards_left > 0) ||
           misuse("--count takes a number from 1 up");
}

void listener_count(struct listener *listener)
{
    if (listener->cards_left > 0 && --listener->cards_left == 0)
        listener->has_enough = true;
}

static void forget_card(struct watched *watched)
{
    watched->card = NULL;
    g_clear_pointer(&watched->uid, g_free);
    g_clear_pointer(&watched->atr, g_free);
}

static void watched_free(struct watched *watched)
{
    forget_card(watched);
    g_free(watched->outage);
    pcsc_slot_free(watched->slot);
    g_free(watched);
}

static void announce(const struct watch *watch, const struct watched *watched,
                     enum slot_event event)
{
    if (!watched->is_wanted || watch->listener->has_enough)
        return;
    watch->listener->take_event(watch->listener, watched, event);
    if (!flush_output())
        watch->listener->has_enough = true;
}

static void take_outage(const struct watch *watch, struct watched *watched, const char *outage)
{
    if ((outage != NULL) == (watched->outage != NULL))
        return;
    g_free(watched->outage);
    watched->outage = g_strdup(outage);
    announce(watch, watched, outage != NULL ? EVENT_UNAVAILABLE : EVENT_AVAILABLE);
}

static void take_reader_outage(const struct watch *watch, const struct pcsc_slot *slot,
                               const char *outage)
{
    for (unsigned i = 0; i < watch->slots->len; i++) {
        struct watched *watched = watch->slots->pdata[i];
        if (pcsc_slots_share_reader(watched->slot, slot))
            take_outage(watch, watched, outage);
    }
}

static void announce_card(struct watch *watch, struct watched *watched, bool has_come)
{
    if (!watched->is_wanted || watch->listener->has_enough)
        return;
    if (has_come && pcsc_slot_has_card(watched->slot)) {
        struct buffer uid = LOCAL_BUFFER(32);
        fetch_uid(watched->slot, &uid);
        const struct listener *listener = watch->listener;
        watched->card =
            (listener->name_card != NULL ? listener->name_card : card_name)(watched->slot);
        watched->uid = uid.size > 0 ? hex_text(buffer_bytes(&uid), "") : NULL;
        watched->atr = hex_text(pcsc_slot_atr(watched->slot), "");
    }
    announce(watch, watched, has_come ? EVENT_INSERTED : EVENT_REMOVED);
    if (!has_come)
        forget_card(watched);
}

static void take_state(struct watch *watch, struct watched *watched, SCARD_READERSTATE state)
{
    bool had_card = pcsc_slot_has_card(watched->slot);
    bool has_moved = pcsc_card_has_moved(&watched->slot->state, &state);
    watched->slot->state = state;
    bool has_card = pcsc_slot_has_card(watched->slot);
    if (!has_moved)
        return;

    bool is_gone = (state.dwEventState & (SCARD_STATE_UNKNOWN | SCARD_STATE_UNAVAILABLE)) != 0;
    bool was_missed = !had_card && !has_card && !is_gone;
    if (has_card || was_missed) // only a link that is up reports a card
        take_reader_outage(watch, watched->slot, NULL);
    if (was_missed)
        announce_card(watch, watched, true);
    if (had_card || was_missed)
        announce_card(watch, watched, false);
    if (has_card)
        announce_card(watch, watched, true);
}

static gboolean has_name(const void *watched, const void *name)
{
    return strcmp(((const struct watched *)watched)->slot->name, name) == 0;
}

static void attach(struct watch *watch, const char *name, unsigned index)
{
    struct watched *watched = g_new0(struct watched, 1);
    watched->slot = pcsc_slot_new(name, index);
    watched->is_wanted = selector_matches(&watch->selector, watched->slot);
    g_ptr_array_add(watch->slots, watched);
    announce(watch, watched, EVENT_ATTACHED);
    take_outage(watch, watched, watched->slot->outage);
    if (pcsc_slot_has_card(watched->slot))
        announce_card(watch, watched, true);
}

static void detach(struct watch *watch, struct watched *watched)
{
    if (pcsc_slot_has_card(watched->slot))
        announce_card(watch, watched, false);
    announce(watch, watched, EVENT_DETACHED);
    g_ptr_array_remove(watch->slots, watched);
}

static LONG follow_readers(struct watch *watch)
{
    g_auto(GStrv) names = NULL;
    LONG result = lookout_names(&names);
    if (result != SCARD_S_SUCCESS)
        return result;
    for (unsigned i = watch->slots->len; i > 0; i--) {
        struct watched *watched = watch->slots->pdata[i - 1];
        if (watched->slot->state.dwEventState & SCARD_STATE_UNKNOWN ||
            !g_strv_contains((const char *const *)names, watched->slot->name))
            detach(watch, watched);
    }
    for (unsigned i = 0; names[i] != NULL; i++)
        selector_learn_name(&watch->selector, names[i]);
    for (unsigned i = 0; names[i] != NULL; i++)
        if (!g_ptr_array_find_with_equal_func(watch->slots, names[i], has_name, NULL))
            attach(watch, names[i], i);
    return SCARD_S_SUCCESS;
}

static LONG follow_cards(struct watch *watch)
{
    unsigned count = watch->slots->len;
    g_autofree SCARD_READERSTATE *states = g_new(SCARD_READERSTATE, count);
    for (unsigned i = 0; i < count; i++)
        states[i] = ((struct watched *)watch->slots->pdata[i])->slot->state;
    LONG result = pcsc_await_states(states, count, watch->listener->end);
    for (unsigned i = 0; i < count; i++)
        take_state(watch, watch->slots->pdata[i], states[i]);
    return result;
}

// One slot speaks for its reader: the first that is wanted. A card in any slot shows that the
// link is up, as the driver drops its cards with the link.
static bool needs_link_check(const struct watch *watch, unsigned index)
{
    const struct watched *watched = watch->slots->pdata[index];
    for (unsigned i = 0; i < watch->slots->len; i++) {
        const struct watched *other = watch->slots->pdata[i];
        if (pcsc_slots_share_reader(other->slot, watched->slot) &&
            (pcsc_slot_has_card(other->slot) || (i < index && other->is_wanted)))
            return false;
    }
    return watched->is_wanted &&
           (!watched->slot->was_asked || pcsc_slot_stays_listed(watched->slot));
}

static void follow_links(struct watch *watch)
{
    if (!deadline_passed(watch->link_check_due))
        return;
    watch->link_check_due = deadline_in_ms(LINK_CHECK_MS);
    for (unsigned i = 0; i < watch->slots->len; i++) {
        if (!needs_link_check(watch, i))
            continue;
        struct pcsc_slot *slot = ((struct watched *)watch->slots->pdata[i])->slot;
        if (pcsc_slot_check_link(slot))
            take_reader_outage(watch, slot, slot->outage);
    }
}

// Each line has been flushed, so there is nothing to finish.
static void stop(int signal_number)
{
    (void)signal_number;
    _Exit(EXIT_SUCCESS);
}

static gboolean is_wanted(const void *watched, const void *unused)
{
    (void)unused;
    return ((const struct watched *)watched)->is_wanted;
}

static bool goes_on(const struct watch *watch)
{
    return !watch->listener->has_enough && !deadline_passed(watch->listener->end);
}

static LONG outlast_restart(struct watch *watch)
{
    while (watch->slots->len > 0)
        detach(watch, watch->slots->pdata[0]);
    if (!goes_on(watch))
        return SCARD_S_SUCCESS;
    remark("pcscd has ended; waiting for it to come back");
    return pcsc_reconnect(watch->listener->end);
}

static bool follow(struct watch *watch)
{
    LONG result = follow_readers(watch);
    if (!pcsc_check(result))
        return false;
    if (!g_ptr_array_find_with_equal_func(watch->slots, NULL, is_wanted, NULL)) {
        report_no_match(watch->selector.text, watch->slots->len);
        remark("waiting for such a reader to be plugged in");
    }
    while (result == SCARD_S_SUCCESS && goes_on(watch)) {
        result = follow_cards(watch);
        if (result == SCARD_S_SUCCESS) {
            follow_links(watch);
            result = follow_readers(watch);
        }
        if (pcsc_is_lost(result))
            result = outlast_restart(watch);
    }
    return pcsc_check(result);
}

bool monitor_slots(const char *wanted, struct listener *listener)
{
    // Numbers shift as readers come and go, and names stay.
    g_autoptr(PcscSlot) numbered = NULL;
    if (wanted != NULL && is_slot_number(wanted)) {
        numbered = choose_slot(wanted, NEED_READER);
        if (numbered == NULL)
            return false;
    }

    g_autoptr(GPtrArray) slots = g_ptr_array_new_with_free_func((GDestroyNotify)watched_free);
    signal(SIGINT, stop);
    signal(SIGTERM, stop);
    return follow(&(struct watch){
        .selector.text = numbered != NULL ? numbered->name : wanted,
        .slots = slots,
        .listener = listener,
        .link_check_due = deadline_in_ms(LINK_CHECK_MS),
    });
}
