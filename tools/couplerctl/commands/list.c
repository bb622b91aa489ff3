#include "tools/couplerctl/cards/product.h"
#include "tools/couplerctl/commands/command.h"
#include "tools/couplerctl/pcsc/card.h"
#include "tools/couplerctl/pcsc/selector.h"
#include "tools/couplerctl/text/output.h"

static gboolean as_json;

static json_object *slot_as_json(const struct pcsc_slot *slot)
{
    json_object *object = json_object_new_object();
    json_add_number(object, "index", slot->index);
    json_add_text(object, "name", slot->name);
    json_add_text(object, "driver", slot->is_ours ? "ifd-coupler" : NULL);
    json_add_text(object, "model", slot->model != NULL ? slot->model->name : NULL);
    json_add_text(object, "role", role_name(slot->role));
    json_add_text(object, "label", slot->label);
    json_add_text(object, "firmware", slot->firmware);
    json_add_text(object, "serial_number", slot->serial_number);
    json_add_text(object, "port", slot->port);
    json_add_text(object, "state", pcsc_slot_state(slot));
    if (slot->outage != NULL)
        json_add_text(object, "cause", slot->outage);
    json_add_text(object, "card", ask_card_name(slot));
    json_add_hex(object, "atr", pcsc_slot_atr(slot));
    return object;
}

static void print_as_json(const GPtrArray *slots)
{
    json_object *array = json_object_new_array();
    for (unsigned i = 0; i < slots->len; i++)
        json_object_array_add(array, slot_as_json(slots->pdata[i]));
    print_json(array);
}

static void print_reader(const struct pcsc_slot *slot)
{
    print_styled(STYLE_STRONG, "%.*s", (int)pcsc_slot_reader_length(slot), slot->title);
    print("\n  model %s", slot->model != NULL ? slot->model->name : "unknown");
    if (slot->firmware != NULL)
        print(", firmware %s", slot->firmware);
    if (slot->port != NULL)
        print(", port %s", slot->port);
    if (!slot->is_ours && !(slot->state.dwEventState & SCARD_STATE_EXCLUSIVE))
        print(", served by another driver");
    print("\n");
}

static void print_slot(const struct pcsc_slot *slot)
{
    print("  %2u  %-12s ", slot->index, role_name(slot->role));
    if (slot->outage != NULL) {
        print_styled(STYLE_BAD, "%s: %s", pcsc_slot_state(slot), slot->outage);
        print("\n");
        return;
    }
    if (card_name(slot) == NULL) {
        print("%s\n", pcsc_slot_state(slot));
        return;
    }
    g_autofree char *atr = hex_text(pcsc_slot_atr(slot), " ");
    print_styled(STYLE_GOOD, "%s: %s", pcsc_slot_state(slot), ask_card_name(slot));
    print("\n%19sATR %s\n", "", atr);
}

static void print_as_text(const GPtrArray *slots)
{
    const struct pcsc_slot *heading = NULL;
    for (unsigned i = 0; i < slots->len; i++) {
        const struct pcsc_slot *slot = slots->pdata[i];
        if (heading == NULL || !pcsc_slots_share_reader(heading, slot)) {
            print("%s", heading != NULL ? "\n" : "");
            heading = slot;
            print_reader(slot);
        }
        print_slot(slot);
    }
}

static bool run(const char *reader, char **operands)
{
    (void)operands;
    g_autoptr(GPtrArray) all = list_slots();
    if (all == NULL)
        return false;
    g_autoptr(GPtrArray) slots = select_slots(all, &(struct selector){.text = reader});
    if (slots->len == 0 && reader != NULL)
        return fail("no slot matches \"%s\"", reader);

    if (as_json)
        print_as_json(slots);
    else if (slots->len == 0)
        remark("pcscd lists no reader; `couplerctl doctor` looks for the cause");
    else
        print_as_text(slots);
    return true;
}

const struct command list_command = {
    .name = "list",
    .summary = "Show each slot, with its reader and its card",
    .details = "The number before a slot is for -r.\n\n"
               "Examples:\n"
               "  couplerctl list\n"
               "  couplerctl list --json -r sam\n",
    .takes_reader = true,
    .options = OPTIONS(FLAG_OPTION("json", &as_json, "Print an array with an object per slot")),
    .run = run,
};
