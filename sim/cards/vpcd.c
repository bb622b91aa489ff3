#include "sim/cards/vpcd.h"

#include <gio/gio.h>
#include <glib-unix.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "protocol/atr.h"
#include "sim/cards/kinds.h"
#include "support/text.h"

enum {
    USUAL_PORT = 35963,
    // The whole simulator waits for an answer, so the wait is bounded.
    TIMEOUT_S = 10,
};

// A message of one byte is one of these; any other is an APDU.
enum control {
    POWER_ON = 0x01,
    GET_ATR = 0x04,
};

struct vpcd_state {
    GSocket *listener;
    GSocketConnection *peer;
    guint listener_watch;
    guint peer_watch;
};

// Each message has its length before it.
static bool send_message(const struct vpcd_state *state, struct bytes message)
{
    g_autofree uint8_t *storage = g_malloc(2 + message.size);
    struct buffer framed = buffer_on(storage, 2 + message.size);
    put_be16(&framed, (uint16_t)message.size);
    put_bytes(&framed, message);
    return message.size <= UINT16_MAX &&
           g_output_stream_write_all(g_io_stream_get_output_stream(G_IO_STREAM(state->peer)),
                                     framed.data, framed.size, NULL, NULL, NULL);
}

static bool receive_exactly(const struct vpcd_state *state, size_t size, struct buffer *out)
{
    gsize count = 0;
    if (size > out->capacity - out->size ||
        !g_input_stream_read_all(g_io_stream_get_input_stream(G_IO_STREAM(state->peer)),
                                 out->data + out->size, size, &count, NULL, NULL))
        return false;
    out->size += count;
    return count == size;
}

// After a failure the two ends are out of step. Hanging up makes the card leave.
static bool exchange(const struct vpcd_state *state, struct bytes message, struct buffer *answer)
{
    struct buffer length = LOCAL_BUFFER(2);
    if (send_message(state, message) && receive_exactly(state, 2, &length) &&
        receive_exactly(state, (size_t)(length.data[0] << 8 | length.data[1]), answer))
        return true;
    g_socket_shutdown(g_socket_connection_get_socket(state->peer), true, true, NULL);
    return false;
}

static bool take_apdu(struct card *card, struct bytes apdu, struct buffer *response)
{
    const struct vpcd_state *state = card->state;
    return state->peer != NULL && apdu.size > 1 && exchange(state, apdu, response);
}

static void reset(struct card *card)
{
    const struct vpcd_state *state = card->state;
    if (state->peer != NULL)
        send_message(state, BYTES(POWER_ON));
}

static void set_away(struct card *card, bool away)
{
    card->away = away;
    if (card->moved != NULL)
        card->moved(card->holder);
}

// The peer never speaks first, so anything from it is its end.
static gboolean hang_up(int fd, GIOCondition condition, void *context)
{
    (void)fd;
    (void)condition;
    struct card *card = context;
    struct vpcd_state *state = card->state;
    state->peer_watch = 0;
    g_clear_object(&state->peer);
    set_away(card, true);
    return G_SOURCE_REMOVE;
}

// Over the air, its ATR's historical bytes become those of an ATS.
static void adopt_atr(struct card *card, struct bytes atr)
{
    struct atr parsed;
    atr_parse(atr, &parsed);
    struct buffer ats = LOCAL_BUFFER(5 + ATR_MAX_HISTORICAL);
    put_bytes(&ats, BYTES((uint8_t)(5 + parsed.historical.size), 0x78, 0x77, 0x81, 0x02));
    put_bytes(&ats, parsed.historical);
    card_set_greeting(card, card->kind.technology == TECH_CONTACT ? atr : buffer_bytes(&ats));
}

static gboolean welcome(int fd, GIOCondition condition, void *context)
{
    (void)fd;
    (void)condition;
    struct card *card = context;
    struct vpcd_state *state = card->state;
    g_autoptr(GSocket) socket = g_socket_accept(state->listener, NULL, NULL);
    if (socket == NULL || state->peer != NULL)
        return G_SOURCE_CONTINUE;

    g_socket_set_timeout(socket, TIMEOUT_S);
    g_socket_set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1, NULL);
    state->peer = g_socket_connection_factory_create_connection(socket);
    state->peer_watch = g_unix_fd_add(g_socket_get_fd(socket), G_IO_IN | G_IO_HUP, hang_up, card);
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    if (exchange(state, BYTES(GET_ATR), &atr)) {
        adopt_atr(card, buffer_bytes(&atr));
        set_away(card, false);
    }
    return G_SOURCE_CONTINUE;
}

static void release(struct card *card)
{
    struct vpcd_state *state = card->state;
    g_clear_handle_id(&state->listener_watch, g_source_remove);
    g_clear_handle_id(&state->peer_watch, g_source_remove);
    g_clear_object(&state->peer);
    g_clear_object(&state->listener);
}

struct card *vpcd_listen(const char *port, bool is_contactless, GError **error)
{
    static const struct card_behaviour behaviour = {
        .state_size = sizeof(struct vpcd_state),
        .reset = reset,
        .release = release,
        .apdu = take_apdu,
    };
    unsigned number = USUAL_PORT;
    if (port != NULL && !text_to_number(port, 1, UINT16_MAX, &number)) {
        fail(error, "\"%s\" is no port: write vpcd, or vpcd:PORT with a number up to 65535", port);
        return NULL;
    }
    g_autoptr(GSocketAddress) address = g_inet_socket_address_new_from_string("127.0.0.1", number);
    g_autoptr(GSocket) listener =
        g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, G_SOCKET_PROTOCOL_TCP, error);
    if (listener == NULL || !g_socket_bind(listener, address, true, error) ||
        !g_socket_listen(listener, error)) {
        g_prefix_error(error, "give vpcd:PORT a port that is free: ");
        return NULL;
    }
    g_socket_set_blocking(listener, false);

    struct card_kind kind = *card_kind_named(is_contactless ? "iso14443-4a" : "sam");
    kind.name = "vpcd";
    kind.behaviour = &behaviour;
    struct card *card = card_new(&kind, NO_BYTES);
    struct vpcd_state *state = card->state;
    card->away = true;
    state->listener = g_steal_pointer(&listener);
    state->listener_watch = g_unix_fd_add(g_socket_get_fd(state->listener), G_IO_IN, welcome, card);
    return card;
}
