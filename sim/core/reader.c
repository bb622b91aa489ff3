#include "sim/core/reader.h"

#include <string.h>
#include <unistd.h>

#include "sim/firmwares/firmware.h"
#include "sim/wires/wire.h"
#include "support/text.h"

enum {
    LAST_ANSWER_MS = 200,
    RESET_MS = 1000,
};

static bool take_version(struct sim_reader *reader, const char *option)
{
    if (!g_regex_match_simple("^[0-9]{1,2}\\.[0-9]{2}$", option, G_REGEX_DOLLAR_ENDONLY, 0))
        return false;
    char *dot = NULL;
    guint64 major = g_ascii_strtoull(option, &dot, 16);
    reader->version = (uint16_t)(major << 8 | g_ascii_strtoull(dot + 1, NULL, 16));
    return true;
}

static bool take_usb_product(struct sim_reader *reader, const char *option)
{
    if (!g_regex_match_simple("^usb-product=[[:xdigit:]]{4}$", option, G_REGEX_DOLLAR_ENDONLY, 0))
        return false;
    reader->usb_product = (uint16_t)g_ascii_strtoull(strchr(option, '=') + 1, NULL, 16);
    return true;
}

static bool take_option(struct sim_reader *reader, const char *option)
{
    const struct sim_model *model = reader->model;
    if (model->has_kernel_driver && g_str_equal(option, "unbound"))
        reader->kernel_driver = NO_KERNEL_DRIVER;
    else if (model->has_kernel_driver && g_str_equal(option, "bound"))
        reader->kernel_driver = KERNEL_HOLDS_ON;
    else if (model->interfaces[0].miscounts_long_messages && g_str_equal(option, "repeats-bseq"))
        reader->repeats_sequence = true;
    else if (model->wire->place == PLACE_USB_BUS && g_str_equal(option, "repeats-state"))
        reader->repeats_state = true;
    else if (model->wire->place == PLACE_USB_BUS && g_str_equal(option, "powers-cards"))
        reader->powers_cards = true;
    else if (model->wire->place == PLACE_USB_BUS && g_str_equal(option, "usb-serial=yes"))
        reader->hides_serial_number = false;
    else if (model->wire->place == PLACE_USB_BUS && g_str_equal(option, "usb-serial=no"))
        reader->hides_serial_number = true;
    else
        return take_version(reader, option) ||
               (model->baud == 0 && take_usb_product(reader, option)) ||
               (model->baud != 0 && text_to_number(option, 110, 460800, &reader->baud));
    return true;
}

struct sim_reader *sim_reader_new(const char *argument, unsigned index, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(argument, ":", -1);
    const struct sim_model *model = parts[0] != NULL ? sim_model_named(parts[0]) : NULL;
    if (model == NULL) {
        fail(error, "\"%s\" is no model; `coupler-sim models` lists them", argument);
        return NULL;
    }

    struct sim_reader *reader = g_new0(struct sim_reader, 1);
    *reader = (struct sim_reader){
        .model = model,
        .index = index,
        .hides_serial_number = model->lacks_usb_serial_number &&
                               g_strcmp0(g_getenv("COUPLER_SIM_USB_SERIAL"), "yes") != 0,
        .usb_product = model->usb_product,
        .version = model->version,
        .baud = model->baud,
        .kernel_driver = model->has_kernel_driver ? KERNEL_LETS_GO : NO_KERNEL_DRIVER,
        .slot_count = sim_model_slot_count(model),
    };
    for (char **option = parts + 1; *option != NULL; option++) {
        if (take_option(reader, *option))
            continue;
        fail(error,
             "\"%s\": a firmware version such as 2.06 may follow a model, usb-product=601A or "
             "usb-serial=yes a USB one, and a baud rate may follow only a serial one",
             argument);
        g_free(reader);
        return NULL;
    }
    reader->firmware_state = g_malloc0(model->firmware->state_size);
    g_snprintf(reader->serial_number, sizeof reader->serial_number, SIM_SERIAL_NUMBER_START "%04X",
               index + 1);
    for (unsigned i = 0; i < reader->slot_count; i++)
        reader->slots[i] =
            (struct sim_slot){.reader = reader, .number = i, .model = &model->slots[i]};
    if (model->firmware->manufacture != NULL)
        model->firmware->manufacture(reader);
    return reader;
}

void sim_reader_free(struct sim_reader *reader)
{
    if (reader->plugged)
        sim_reader_unplug(reader);
    for (unsigned i = 0; i < reader->slot_count; i++) {
        card_free(reader->slots[i].card);
        card_free(reader->slots[i].card_in_hand);
    }
    g_clear_handle_id(&reader->power_timer, g_source_remove);
    faults_clear(&reader->faults);
    g_free(reader->firmware_state);
    g_free(reader->link_path);
    if (reader->tcp_port != 0)
        close(reader->tcp_reservation);
    g_free(reader);
}

static void boot(struct sim_reader *reader)
{
    reader->plugged = false;
    reader->signs = (struct signs){
        .field = true, .beeps = reader->signs.beeps, .memory_writes = reader->signs.memory_writes};
    reader->model->firmware->boot(reader);
    for (unsigned i = 0; i < reader->slot_count; i++)
        sim_slot_announce(&reader->slots[i]);
}

bool sim_reader_plug(struct sim_reader *reader, GError **error)
{
    g_clear_handle_id(&reader->power_timer, g_source_remove);
    boot(reader);
    reader->plugged = reader->model->wire->plug(reader, error);
    return reader->plugged;
}

void sim_reader_unplug(struct sim_reader *reader)
{
    g_clear_handle_id(&reader->power_timer, g_source_remove);
    reader->model->wire->unplug(reader);
    reader->plugged = false;
}

void sim_reader_restart(struct sim_reader *reader)
{
    boot(reader);
    reader->plugged = true;
    reader->model->wire->restart(reader);
}

static gboolean restore_power(void *context)
{
    struct sim_reader *reader = context;
    GError *error = NULL;
    reader->power_timer = 0;
    if (reader->plugged)
        sim_reader_restart(reader);
    else if (!sim_reader_plug(reader, &error))
        report(error, EXIT_FAILURE);
    return G_SOURCE_REMOVE;
}

void sim_reader_cut_power(struct sim_reader *reader, unsigned ms)
{
    g_clear_handle_id(&reader->power_timer, g_source_remove);
    if (reader->model->wire->is_hot_plugged)
        sim_reader_unplug(reader);
    else
        reader->model->wire->restart(reader);
    reader->power_timer = g_timeout_add(ms, restore_power, reader);
}

static gboolean leave_the_host(void *context)
{
    struct sim_reader *reader = context;
    reader->power_timer = 0;
    sim_reader_unplug(reader);
    return G_SOURCE_REMOVE;
}

static gboolean reset(void *context)
{
    struct sim_reader *reader = context;
    reader->power_timer = 0;
    sim_reader_cut_power(reader, RESET_MS);
    return G_SOURCE_REMOVE;
}

static void after_answer(struct sim_reader *reader, GSourceFunc action)
{
    g_clear_handle_id(&reader->power_timer, g_source_remove);
    reader->power_timer = g_timeout_add(LAST_ANSWER_MS, action, reader);
}

void sim_reader_leave_after_answer(struct sim_reader *reader)
{
    after_answer(reader, leave_the_host);
}

void sim_reader_reset_after_answer(struct sim_reader *reader)
{
    after_answer(reader, reset);
}

struct sim_slot *sim_reader_slot(struct sim_reader *reader, const char *label, GError **error)
{
    unsigned number = 0;
    if (label == NULL)
        return sim_reader_contactless_slot(reader);
    if (text_to_number(label, 0, reader->slot_count - 1, &number))
        return &reader->slots[number];
    for (unsigned i = 0; i < reader->slot_count; i++) {
        g_autofree char *candidate = sim_model_slot_label(reader->model, i);
        if (g_ascii_strcasecmp(candidate, g_ascii_strcasecmp(label, "sam1") == 0 ? "sam" : label) ==
            0)
            return &reader->slots[i];
    }
    g_autofree char *labels = sim_model_slot_labels(reader->model);
    fail(error, "the %s has no slot \"%s\"; it has: %s", reader->model->name, label, labels);
    return NULL;
}

struct sim_slot *sim_reader_contactless_slot(struct sim_reader *reader)
{
    struct sim_slot *slot = reader->slots;
    while (slot->model->socket != SOCKET_CONTACTLESS)
        slot++;
    return slot;
}

void sim_reader_beep(struct sim_reader *reader, unsigned ms)
{
    reader->signs.buzzing_until = g_get_monotonic_time() + (gint64)ms * 1000;
    reader->signs.beeps += ms > 0;
}
