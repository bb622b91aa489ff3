#include "protocol/apdu.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/pcsc/connection.h"
#include "tools/couplerctl/pcsc/monitor.h"
#include "tools/couplerctl/text/output.h"

static gboolean as_json;
static gboolean follows;
static char *count_text;

static void print_uid(const struct pcsc_slot *slot, const char *uid, const char *card)
{
    if (!as_json) {
        print("%s\n", uid);
        return;
    }
    g_autofree char *time = time_of_now();
    json_object *object = json_object_new_object();
    json_add_text(object, "uid", uid);
    json_add_text(object, "time", time);
    json_add_text(object, "name", slot->name);
    json_add_text(object, "card", card);
    json_add_hex(object, "atr", pcsc_slot_atr(slot));
    print_json(object);
}

static void take_event(struct listener *listener, const struct watched *watched,
                       enum slot_event event)
{
    if (event == EVENT_UNAVAILABLE)
        remark("%s is unavailable: %s", watched->slot->title, watched->outage);
    if (event != EVENT_INSERTED || watched->slot->role != ROLE_CONTACTLESS)
        return;
    if (watched->uid == NULL) {
        remark("a card on %s gave no UID: it left too soon, or another program holds it",
               watched->slot->title);
        return;
    }
    print_uid(watched->slot, watched->uid, watched->card);
    listener_count(listener);
    listener->end = card_wait_end();
}

static bool follow_taps(const char *reader)
{
    struct listener listener = {.take_event = take_event, .end = card_wait_end()};
    return listener_set_count(&listener, count_text) && monitor_slots(reader, &listener) &&
           (listener.has_enough || fail("no further card came within the time of --wait"));
}

static bool run(const char *reader, char **operands)
{
    (void)operands;
    if (follows || count_text != NULL)
        return follow_taps(reader);
    g_autoptr(Connection) connection = connection_open(reader, NEED_CONTACTLESS_CARD);
    if (connection == NULL)
        return false;
    const struct pcsc_slot *slot = connection->slot;
    if (slot->is_ours && slot->role != ROLE_CONTACTLESS)
        return fail("only a contactless card has a UID");
    if (!transmit_successfully(connection, BYTES(APDU_CLASS_READER, INS_GET_DATA, 0, 0, 0)))
        return false;
    if (connection->answer.size == 0)
        return fail("the reader gave an empty UID");
    g_autofree char *uid = hex_text(connection->answer, "");
    print_uid(slot, uid, card_name(slot));
    return true;
}

const struct command uid_command = {
    .name = "uid",
    .summary = "Print a contactless card's UID",
    .details =
        "The output is upper-case hex and nothing else. With --follow, it is a line for each\n"
        "tap until Ctrl-C, and --wait=SECONDS limits the time between taps.\n\n"
        "Examples:\n"
        "  couplerctl uid\n"
        "  couplerctl uid --wait=10 -r \"Gate 1\"\n"
        "  couplerctl uid --follow | while read -r uid; do open-door \"$uid\"; done\n",
    .takes_reader = true,
    .takes_wait = true,
    .options =
        OPTIONS(FLAG_OPTION("follow", &follows, "Go on, with a line for each tap"),
                TEXT_OPTION("count", 'n', &count_text, "Follow, and end after this many taps", "N"),
                FLAG_OPTION("json", &as_json, "Print a line of JSON per card")),
    .run = run,
};
