#include "sim/remote/control.h"

#include <string.h>

#include "sim/files/card_file.h"
#include "sim/remote/message.h"
#include "sim/remote/show.h"
#include "sim/wires/wire.h"
#include "support/text.h"

struct order {
    const struct reader_set *set;
    struct sim_reader *reader;
    char *const *fields; // of the request
    struct message *reply;
};

static unsigned count_namesake_slots(const struct order *order)
{
    const struct sim_reader *reader = order->reader;
    unsigned count = 0;
    for (unsigned i = 0; i < order->set->count; i++) {
        const struct sim_reader *other = order->set->readers[i];
        if (other != reader && other->plugged && other->hides_serial_number &&
            strcmp(other->model->vendor, reader->model->vendor) == 0)
            count += other->slot_count;
    }
    return count;
}

static void expect(const struct order *order, const char *what)
{
    const struct sim_reader *reader = order->reader;
    char **fields = order->reply->fields;
    fields[REPLY_EXPECTED] = g_strdup(what);
    if (!reader->hides_serial_number) {
        fields[REPLY_NAME_PATTERN] = g_strdup(reader->serial_number);
        return;
    }
    fields[REPLY_NAME_PATTERN] =
        g_strdup_printf("^%s(?!.*" SIM_SERIAL_NUMBER_START ")", reader->model->vendor);
    fields[REPLY_OTHER_SLOTS] = g_strdup_printf("%u", count_namesake_slots(order));
}

// A SAM socket has no switch, so nothing would come of waiting for one.
static bool shows_card(const struct sim_slot *slot)
{
    return slot->reader->plugged && slot->present && !sim_slot_is_sam(slot);
}

static bool shows_any_card(const struct sim_reader *reader)
{
    for (unsigned i = 0; i < reader->slot_count; i++)
        if (shows_card(&reader->slots[i]))
            return true;
    return false;
}

static bool insert(const struct order *order, GError **error)
{
    const char *argument = order->fields[REQUEST_ARGUMENT];
    struct sim_slot *slot = sim_reader_insert_card(order->reader, argument != NULL ? argument : "",
                                                   order->fields[REQUEST_FOLDER], error);
    if (slot == NULL)
        return false;
    const char *cause = sim_slot_why_unseen(slot);
    if (cause != NULL)
        order->reply->fields[REPLY_OUTPUT] =
            g_strdup_printf("The card is in place, but the %s does not see it: %s.\n",
                            order->reader->model->name, cause);
    if (shows_card(slot))
        expect(order, "card");
    return true;
}

static struct sim_slot *occupied_slot(const struct order *order, const char *label, GError **error)
{
    struct sim_slot *slot = sim_reader_slot(order->reader, label, error);
    if (slot == NULL || slot->card != NULL)
        return slot;
    fail(error, "there is no card in that slot of the %s", order->reader->model->name);
    return NULL;
}

static bool remove_card(const struct order *order, GError **error)
{
    struct sim_slot *slot = occupied_slot(order, order->fields[REQUEST_ARGUMENT], error);
    if (slot == NULL)
        return false;
    if (shows_card(slot))
        expect(order, "no card");
    sim_slot_remove(slot);
    return true;
}

static bool save(const struct order *order, GError **error)
{
    struct sim_slot *slot = occupied_slot(order, order->fields[REQUEST_SLOT], error);
    const char *name = order->fields[REQUEST_ARGUMENT];
    if (slot == NULL || name == NULL)
        return slot != NULL && fail(error, "name a file to save to");
    g_autofree char *path = g_canonicalize_filename(name, order->fields[REQUEST_FOLDER]);
    return card_file_save(slot->card, path, order->fields[REQUEST_FORMAT], error);
}

static bool unplug(const struct order *order, GError **error)
{
    struct sim_reader *reader = order->reader;
    if (!reader->plugged)
        return fail(error, "the %s is not plugged in", reader->model->name);
    if (reader->model->wire->is_hot_plugged)
        expect(order, "gone");
    else if (shows_any_card(reader))
        expect(order, "no card");
    sim_reader_unplug(reader);
    return true;
}

static bool plug(const struct order *order, GError **error)
{
    struct sim_reader *reader = order->reader;
    if (reader->plugged)
        return fail(error, "the %s is plugged in already", reader->model->name);
    if (!sim_reader_plug(reader, error))
        return false;
    g_autofree char *count = g_strdup_printf("%u", reader->slot_count);
    if (reader->model->wire->is_hot_plugged)
        expect(order, count);
    else if (shows_any_card(reader))
        expect(order, "card");
    return true;
}

static bool cut_power(struct sim_reader *reader, const char *value, GError **error)
{
    unsigned ms = 0;
    if (value[0] != '\0' && (value[0] != '=' || !text_to_number(value + 1, 0, 3600000, &ms)))
        return fail(error, "write power-cut, or power-cut=MILLISECONDS");
    if (!reader->plugged)
        return fail(error, "the %s is not plugged in", reader->model->name);
    sim_reader_cut_power(reader, ms);
    return true;
}

static bool add_fault(const struct order *order, GError **error)
{
    struct sim_reader *reader = order->reader;
    char *const *fields = order->fields;
    const char *action = fields[REQUEST_ARGUMENT];
    if (action == NULL)
        return fail(error, "name a fault");
    if (g_str_has_prefix(action, "power-cut"))
        return cut_power(reader, action + strlen("power-cut"), error);
    if (strcmp(action, "reset") == 0 && !reader->plugged)
        return fail(error, "the %s is not plugged in", reader->model->name);

    struct fault_request request = {
        .action = action,
        .targets = fields[REQUEST_TARGETS],
        .times = fields[REQUEST_TIMES],
        .after = fields[REQUEST_AFTER],
        .chance = fields[REQUEST_CHANCE],
        .seed = fields[REQUEST_SEED],
        .is_on_network = reader->tcp_port != 0,
    };
    if (strcmp(action, "reset") == 0)
        sim_reader_restart(reader);
    else if (strcmp(action, "leftover") == 0)
        reader->has_leftovers = true;
    else if (strcmp(action, "clear") == 0)
        faults_clear(&reader->faults);
    else
        return faults_add(&reader->faults, &request, error);
    return true;
}

static bool carry_out(struct reader_set *set, char *const *fields, struct message *reply,
                      GError **error)
{
    static const struct {
        const char *verb;
        bool (*run)(const struct order *order, GError **error);
    } verbs[] = {
        {"insert", insert}, {"remove", remove_card}, {"save", save},
        {"unplug", unplug}, {"plug", plug},          {"fault", add_fault},
    };
    bool shows = g_strcmp0(fields[REQUEST_VERB], "show") == 0;
    struct order order = {.set = set, .fields = fields, .reply = reply};
    if (!shows || fields[REQUEST_READER] != NULL) {
        order.reader = reader_set_find(set, fields[REQUEST_READER], error);
        if (order.reader == NULL)
            return false;
    }
    if (shows) {
        struct reader_set one = {{order.reader}, 1};
        reply->fields[REPLY_OUTPUT] =
            show_readers(order.reader != NULL ? &one : set, fields[REQUEST_FORMAT] != NULL);
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        if (g_strcmp0(fields[REQUEST_VERB], verbs[i].verb) == 0)
            return verbs[i].run(&order, error);
    return fail(error, "the running simulator does not know this command");
}

static gboolean serve(GSocketService *service, GSocketConnection *connection, GObject *source,
                      void *set)
{
    (void)service;
    (void)source;
    struct message request = {0};
    struct message reply = {0};
    g_autoptr(GError) error = NULL;
    // All readers stand still in the meantime, so a client that stalls is not waited for long.
    g_socket_set_timeout(g_socket_connection_get_socket(connection), 2);
    if (!message_receive(connection, &request, &error) ||
        !carry_out(set, request.fields, &reply, &error))
        reply.fields[REPLY_ERROR] = g_strdup(error->message);
    message_send(connection, &reply, NULL);
    message_clear(&request);
    message_clear(&reply);
    return true;
}

GSocketService *control_listen(struct reader_set *set, const char *path, GError **error)
{
    g_autoptr(GSocketService) service = g_socket_service_new();
    g_autoptr(GSocketAddress) address = g_unix_socket_address_new(path);
    if (!g_socket_listener_add_address(G_SOCKET_LISTENER(service), address, G_SOCKET_TYPE_STREAM,
                                       G_SOCKET_PROTOCOL_DEFAULT, NULL, NULL, error))
        return NULL;
    g_signal_connect(service, "incoming", G_CALLBACK(serve), set);
    return g_steal_pointer(&service);
}
