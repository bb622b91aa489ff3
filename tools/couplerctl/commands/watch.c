#include <string.h>

#include "tools/couplerctl/cards/product.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/pcsc/monitor.h"
#include "tools/couplerctl/text/output.h"

static gboolean as_json;
static gboolean identifies;
static char *count_text;

static void print_as_json(const struct watched *watched, const char *event)
{
    g_autofree char *time = time_of_now();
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

static void print_as_text(const struct watched *watched, const char *event)
{
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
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

static void take_event(struct listener *listener, const struct watched *watched,
                       enum slot_event event)
{
    static const char *const words[] = {
        [EVENT_ATTACHED] = "attached",       [EVENT_DETACHED] = "detached",
        [EVENT_UNAVAILABLE] = "unavailable", [EVENT_AVAILABLE] = "available",
        [EVENT_INSERTED] = "inserted",       [EVENT_REMOVED] = "removed",
    };
    (as_json ? print_as_json : print_as_text)(watched, words[event]);
    if (event == EVENT_INSERTED || event == EVENT_REMOVED)
        listener_count(listener);
}

static bool run(const char *reader, char **operands)
{
    (void)operands;
    struct listener listener = {
        .take_event = take_event,
        .name_card = identifies ? ask_card_name : NULL,
        .end = DEADLINE_NEVER,
    };
    return listener_set_count(&listener, count_text) && monitor_slots(reader, &listener);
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
        FLAG_OPTION("identify", &identifies,
                    "Ask each card for its exact name, which may reset it"),
        TEXT_OPTION("count", 'n', &count_text, "End after this many insertions and removals", "N")),
    .run = run,
};
