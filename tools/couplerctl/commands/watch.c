#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/deadline.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/pcsc/choice.h"
#include "tools/couplerctl/pcsc/selector.h"
#include "tools/couplerctl/text/input.h"
#include "tools/couplerctl/text/output.h"

enum {
    // pcscd has no event for a link, and each check disturbs other programs.
    LINK_CHECK_MS = 5000,
};

static gboolean as_json;
static char *count_text;

struct watched {
    struct pcsc_slot *slot;
    bool is_wanted;
    char *outage; // as last announced
    // Of the card last seen, so that a removal can name the card.
    const char *card;
    char *uid;
    char *atr;
};

struct watch {
    struct selector selector;
    GPtrArray *slots;
    unsigned events_left; // of cards
    struct deadline link_check_due;
};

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

static void print_as_json(const struct watched *watched, const char *event, GDateTime *now)
{
    g_autofree char *time = g_date_time_format(now, "%FT%T.%f%:z");
    json_object *object = json_object_new_object();
    json_add_text(object, "time", time);
    json_add_text(object, "event", event);
    json_add_text(object, "name", watched->slot->name);
    json_add_text(object, "role", role_name(watched->slot->role));
    json_add_text(object, "card", watched->card);
    json_add_text(object, "uid", watched->uid);
    json_add_text(object, "atr", watched->atr);
    if (watched->outage != NULL)
        json_add_text(object, "cause", watched->outage);
    print_json(object);
}

static void print_as_text(const struct watched *watched, const char *event, GDateTime *now)
{
    g_autofree char *time = g_date_time_format(now, "%T.%f");
    print("%.12s  ", time);
    print_styled(strcmp(event, "inserted") == 0 ? STYLE_GOOD : STYLE_PLAIN, "%-8s", event);
    print("  %s", watched->slot->title);
    if (watched->card != NULL)
        print(": %s", watched->card);
    if (watched->uid != NULL)
        print(", UID %s", watched->uid);
    if (watched->outage != NULL)
        print(": %s", watched->outage);
    print("\n");
}

static void announce(const struct watch *watch, const struct watched *watched, const char *event)
{
    if (!watched->is_wanted || watch->events_left == 0)
        return;
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    (as_json ? print_as_json : print_as_text)(watched, event, now);
    fflush(stdout);
}

static void take_outage(const struct watch *watch, struct watched *watched, const char *outage)
{
    if ((outage != NULL) == (watched->outage != NULL))
        return;
    g_free(watched->outage);
    watched->outage = g_strdup(outage);
    announce(watch, watched, outage != NULL ? "unavailable" : "available");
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
    if (!watched->is_wanted || watch->events_left == 0)
        return;
    if (has_come && pcsc_slot_has_card(watched->slot)) {
        struct buffer uid = LOCAL_BUFFER(32);
        fetch_uid(watched->slot, &uid);
        watched->card = card_name(watched->slot);
        watched->uid = uid.size > 0 ? hex_text(buffer_bytes(&uid), "") : NULL;
        watched->atr = hex_text(pcsc_slot_atr(watched->slot), "");
    }
    announce(watch, watched, has_come ? "inserted" : "removed");
    if (!has_come)
        forget_card(watched);
    if (count_text != NULL)
        watch->events_left--;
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
    announce(watch, watched, "attached");
    take_outage(watch, watched, watched->slot->outage);
    if (pcsc_slot_has_card(watched->slot))
        announce_card(watch, watched, true);
}

static void detach(struct watch *watch, struct watched *watched)
{
    if (pcsc_slot_has_card(watched->slot))
        announce_card(watch, watched, false);
    announce(watch, watched, "detached");
    g_ptr_array_remove(watch->slots, watched);
}

static bool follow_readers(struct watch *watch)
{
    g_auto(GStrv) names = NULL;
    if (!pcsc_check(pcsc_slot_names(&names)))
        return false;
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
    return true;
}

static bool follow_cards(struct watch *watch)
{
    unsigned count = watch->slots->len;
    g_autofree SCARD_READERSTATE *states = g_new(SCARD_READERSTATE, count);
    for (unsigned i = 0; i < count; i++)
        states[i] = ((struct watched *)watch->slots->pdata[i])->slot->state;
    LONG result = pcsc_await_states(states, count, G_MAXUINT);
    for (unsigned i = 0; i < count; i++)
        take_state(watch, watch->slots->pdata[i], states[i]);
    return pcsc_check(result);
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

static bool run(const char *reader, char **operands)
{
    (void)operands;
    g_autoptr(GPtrArray) slots = g_ptr_array_new_with_free_func((GDestroyNotify)watched_free);
    struct watch watch = {
        .selector.text = reader,
        .slots = slots,
        .events_left = 1,
        .link_check_due = deadline_in_ms(LINK_CHECK_MS),
    };
    if (count_text != NULL &&
        (!parse_number(count_text, G_MAXUINT, &watch.events_left) || watch.events_left == 0))
        return misuse("--count takes a number from 1 up");

    // Numbers shift as readers come and go, and names stay.
    g_autoptr(PcscSlot) numbered = NULL;
    if (reader != NULL && is_slot_number(reader)) {
        numbered = choose_slot(reader, NEED_READER);
        if (numbered == NULL)
            return false;
        watch.selector.text = numbered->name;
    }

    signal(SIGINT, stop);
    signal(SIGTERM, stop);
    while (watch.events_left > 0 && !ferror(stdout)) {
        if (!follow_readers(&watch) || (watch.events_left > 0 && !follow_cards(&watch)))
            return false;
        follow_links(&watch);
    }
    return true;
}

const struct command watch_command = {
    .name = "watch",
    .summary = "Show cards and readers as they come and go",
    .details = "It starts with what is there already, and runs until Ctrl-C. A serial or\n"
               "network reader with no card is checked every 5 s, and is shown as unavailable\n"
               "while the driver cannot reach it.\n\n"
               "Examples:\n"
               "  couplerctl watch\n"
               "  couplerctl watch --json --count 1 -r contactless\n",
    .takes_reader = true,
    .options = OPTIONS(
        FLAG_OPTION("json", &as_json, "Print a line of JSON per event"),
        TEXT_OPTION("count", 'n', &count_text, "End after this many insertions and removals", "N")),
    .run = run,
};
