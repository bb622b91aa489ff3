#include "sim/remote/message.h"

enum {
    MAX_MESSAGE_SIZE = 256 * 1024
};

void message_clear(struct message *message)
{
    for (size_t i = 0; i < MESSAGE_FIELDS; i++)
        g_clear_pointer(&message->fields[i], g_free);
}

bool message_send(GSocketConnection *connection, const struct message *message, GError **error)
{
    GVariant *fields[MESSAGE_FIELDS];
    for (size_t i = 0; i < MESSAGE_FIELDS; i++) {
        const char *field = message->fields[i];
        fields[i] = g_variant_new_maybe(G_VARIANT_TYPE_BYTESTRING,
                                        field != NULL ? g_variant_new_bytestring(field) : NULL);
    }
    g_autoptr(GVariant) list =
        g_variant_ref_sink(g_variant_new_array(NULL, fields, MESSAGE_FIELDS));
    return g_output_stream_write_all(g_io_stream_get_output_stream(G_IO_STREAM(connection)),
                                     g_variant_get_data(list), g_variant_get_size(list), NULL, NULL,
                                     error) &&
           g_socket_shutdown(g_socket_connection_get_socket(connection), false, true, error);
}

bool message_receive(GSocketConnection *connection, struct message *message, GError **error)
{
    g_autofree void *data = g_malloc(MAX_MESSAGE_SIZE);
    gsize size = 0;
    if (!g_input_stream_read_all(g_io_stream_get_input_stream(G_IO_STREAM(connection)), data,
                                 MAX_MESSAGE_SIZE, &size, NULL, error))
        return false;

    g_autoptr(GVariant) list = g_variant_ref_sink(
        g_variant_new_from_data(G_VARIANT_TYPE("amay"), data, size, false, NULL, NULL));
    if (g_variant_n_children(list) != MESSAGE_FIELDS)
        return fail(error, "the other end is not this version of coupler-sim");
    for (size_t i = 0; i < MESSAGE_FIELDS; i++) {
        g_autoptr(GVariant) maybe = g_variant_get_child_value(list, i);
        g_autoptr(GVariant) field = g_variant_get_maybe(maybe);
        message->fields[i] = field != NULL ? g_variant_dup_bytestring(field, NULL) : NULL;
    }
    return true;
}
