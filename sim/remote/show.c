#include "sim/remote/show.h"

#include <json.h>

#include "sim/cards/kinds.h"
#include "sim/core/hex_text.h"
#include "sim/firmwares/firmware.h"
#include "sim/wires/wire.h"

static const char *const led_states[] = {
    [LED_AUTOMATIC] = "automatic",
    [LED_OFF] = "off",
    [LED_ON] = "on",
    [LED_BLINKING] = "blinking",
};

static bool is_buzzing(const struct sim_reader *reader)
{
    return reader->plugged && g_get_monotonic_time() < reader->signs.buzzing_until;
}

static const struct card *card_in(const struct sim_slot *slot)
{
    return slot->card != NULL && !slot->card->away ? slot->card : NULL;
}

static json_object *slot_to_json(const struct sim_slot *slot)
{
    const struct card *card = card_in(slot);
    g_autofree char *label = sim_model_slot_label(slot->reader->model, slot->number);
    g_autofree char *uid = card != NULL ? hex_text(card_uid(card), "") : NULL;
    json_object *object = json_object_new_object();
    json_object_object_add(object, "slot", json_object_new_string(label));
    json_object_object_add(object, "card",
                           card != NULL ? json_object_new_string(card->kind.name) : NULL);
    json_object_object_add(object, "uid", card != NULL ? json_object_new_string(uid) : NULL);
    json_object_object_add(object, "powered", json_object_new_boolean(slot->powered));
    json_object_object_add(object, "present", json_object_new_boolean(slot->present));
    return object;
}

static json_object *light_signals_to_json(const struct sim_reader *reader)
{
    static const char *const names[SIGNAL_COUNT] = {
        [SIGNAL_CARD] = "card",
        [SIGNAL_CONTACT_CARD] = "contact card",
        [SIGNAL_POLLING] = "polling",
        [SIGNAL_ACCESS] = "access",
    };
    const struct firmware *firmware = reader->model->firmware;
    unsigned signals = firmware->light_signals != NULL ? firmware->light_signals(reader) : 0;
    json_object *list = json_object_new_array();
    for (unsigned signal = 0; signal < SIGNAL_COUNT; signal++)
        if (signals & SIGNAL_BIT(signal))
            json_object_array_add(list, json_object_new_string(names[signal]));
    return list;
}

static json_object *waiting_faults_to_json(const struct sim_reader *reader)
{
    g_autoptr(GPtrArray) waiting = faults_waiting(&reader->faults);
    json_object *list = json_object_new_array();
    for (guint i = 0; i < waiting->len; i++)
        json_object_array_add(list, json_object_new_string(waiting->pdata[i]));
    if (reader->has_leftovers)
        json_object_array_add(list, json_object_new_string("leftover"));
    return list;
}

static json_object *reader_to_json(const struct sim_reader *reader)
{
    const struct signs *signs = &reader->signs;
    json_object *leds = json_object_new_object();
    json_object_object_add(leds, "red", json_object_new_string(led_states[signs->red]));
    json_object_object_add(leds, "green", json_object_new_string(led_states[signs->green]));
    json_object_object_add(leds, "blue", json_object_new_string(led_states[signs->blue]));
    json_object *slots = json_object_new_array();
    for (unsigned i = 0; i < reader->slot_count; i++)
        json_object_array_add(slots, slot_to_json(&reader->slots[i]));

    json_object *object = json_object_new_object();
    json_object_object_add(object, "reader", json_object_new_int64(reader->index));
    json_object_object_add(object, "model", json_object_new_string(reader->model->name));
    json_object_object_add(object, "serial_number", json_object_new_string(reader->serial_number));
    json_object_object_add(object, "serial_number_in_name",
                           json_object_new_boolean(!reader->hides_serial_number));
    json_object_object_add(object, "plugged", json_object_new_boolean(reader->plugged));
    json_object_object_add(object, "field",
                           json_object_new_boolean(reader->plugged && signs->field));
    json_object_object_add(object, "leds", leds);
    json_object_object_add(object, "light_signals", light_signals_to_json(reader));
    json_object_object_add(object, "buzzing", json_object_new_boolean(is_buzzing(reader)));
    json_object_object_add(object, "beeps", json_object_new_int64(signs->beeps));
    json_object_object_add(object, "collisions", json_object_new_int64(reader->collisions));
    json_object_object_add(object, "keep_alives", json_object_new_int64(reader->keep_alives));
    json_object_object_add(object, "tcp_port",
                           reader->tcp_port != 0 ? json_object_new_int64(reader->tcp_port) : NULL);
    json_object_object_add(object, "memory_writes", json_object_new_int64(signs->memory_writes));
    json_object_object_add(object, "waiting_faults", waiting_faults_to_json(reader));
    json_object_object_add(object, "slots", slots);
    return object;
}

static void describe_reader(const struct sim_reader *reader, GString *text)
{
    const struct signs *signs = &reader->signs;
    g_string_append_printf(text, "%u: %s, serial number %s%s%s\n", reader->index,
                           reader->model->name, reader->serial_number,
                           reader->hides_serial_number ? " (not on USB)" : "",
                           reader->plugged ? "" : ", unplugged");
    g_string_append_printf(text, "  %-12s %s\n", "field",
                           reader->plugged && signs->field ? "on" : "off");
    g_string_append_printf(text, "  %-12s red %s, green %s, blue %s\n", "LEDs",
                           led_states[signs->red], led_states[signs->green],
                           led_states[signs->blue]);
    g_string_append_printf(text, "  %-12s %s; beeps so far: %u\n", "buzzer",
                           is_buzzing(reader) ? "sounding" : "silent", signs->beeps);
    for (unsigned i = 0; i < reader->slot_count; i++) {
        const struct card *card = card_in(&reader->slots[i]);
        g_autofree char *label = sim_model_slot_label(reader->model, i);
        g_autofree char *uid = card != NULL ? hex_text(card_uid(card), "") : NULL;
        if (card == NULL)
            g_string_append_printf(text, "  %-12s empty\n", label);
        else
            g_string_append_printf(text, "  %-12s %s %s%s\n", label, card->kind.name, uid,
                                   reader->slots[i].powered ? ", powered" : "");
    }
}

char *show_readers(const struct reader_set *set, bool as_json)
{
    GString *text = g_string_new(NULL);
    json_object *list = json_object_new_array();
    for (unsigned i = 0; i < set->count; i++) {
        if (as_json)
            json_object_array_add(list, reader_to_json(set->readers[i]));
        else
            describe_reader(set->readers[i], text);
    }
    if (as_json)
        g_string_printf(text, "%s\n", json_object_to_json_string_ext(list, JSON_C_TO_STRING_PLAIN));
    json_object_put(list);
    return g_string_free(text, false);
}

void show_models(void)
{
    for (size_t i = 0; sim_model_at(i) != NULL; i++) {
        const struct sim_model *model = sim_model_at(i);
        g_autofree char *labels = sim_model_slot_labels(model);
        g_print("%-20s %-17s %s\n", model->name, model->wire->name, labels);
    }
}

void show_card_kinds(void)
{
    for (size_t i = 0; card_kind_at(i) != NULL; i++)
        g_print("%-20s %s\n", card_kind_at(i)->name, card_kind_at(i)->title);
    g_print("%-20s %s\n", "vpcd", "a software card that connects with vsmartcard's protocol");
}
