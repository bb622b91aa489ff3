#include "sim/wires/replay.h"

#include "sim/core/trace.h"

enum {
    SEQUENCE_OFFSET = 6 // of bSeq in a CCID header
};

static void free_line(void *line)
{
    g_bytes_unref(((struct replay_line *)line)->message);
    g_free(line);
}

static struct bytes message_of(const struct replay_line *line)
{
    return bytes_of(g_bytes_get_data(line->message, NULL), g_bytes_get_size(line->message));
}

static void send_line(struct replay_track *track, const struct replay_line *line)
{
    static const struct fault no_fault = {.action = FAULT_NONE};
    struct ccid_port *port = track->port;
    struct bytes logged = message_of(line);
    if (line->direction == '!') {
        trace(port->reader, '!', bytes_after(logged, 1));
        port->send_notification(port, bytes_after(logged, 1), &no_fault);
        return;
    }
    g_autofree uint8_t *reply = g_memdup2(logged.data, logged.size);
    reply[SEQUENCE_OFFSET] += track->sequence_offset;
    trace(port->reader, '<', bytes_of(reply, logged.size));
    port->send_reply(port, bytes_of(reply, logged.size), &no_fault);
}

static void schedule_next(struct replay_track *track);

static gboolean play_next(void *context)
{
    struct replay_track *track = context;
    struct replay_line *line = g_queue_pop_head(&track->lines);
    track->timer = 0;
    send_line(track, line);
    free_line(line);
    schedule_next(track);
    return G_SOURCE_REMOVE;
}

static void schedule_next(struct replay_track *track)
{
    const struct replay_line *next = g_queue_peek_head(&track->lines);
    if (track->timer == 0 && next != NULL && next->direction != '>')
        track->timer = g_timeout_add(next->delay_ms, play_next, track);
}

void replay_start(struct replay *replay, unsigned interface, struct ccid_port *port)
{
    if (replay == NULL)
        return;
    replay->tracks[interface].port = port;
    schedule_next(&replay->tracks[interface]);
}

// Each host counts its commands in its own way, so bSeq is left out.
static bool fits(const struct replay_line *line, struct bytes message)
{
    struct bytes logged = message_of(line);
    if (line->takes_any_rest)
        message = bytes_first(message, logged.size);
    return message.size == logged.size &&
           bytes_start_with(message, bytes_first(logged, SEQUENCE_OFFSET)) &&
           bytes_equal(bytes_after(message, SEQUENCE_OFFSET + 1),
                       bytes_after(logged, SEQUENCE_OFFSET + 1));
}

bool replay_take_command(struct replay *replay, unsigned interface, struct ccid_port *port,
                         struct bytes message)
{
    if (replay == NULL)
        return false;
    struct replay_track *track = &replay->tracks[interface];
    const struct replay_line *next = g_queue_peek_head(&track->lines);
    bool asks_for_uid = bytes_start_with(message, BYTES(CCID_XFR_BLOCK)) &&
                        bytes_equal(bytes_after(message, CCID_HEADER_SIZE),
                                    BYTES(APDU_CLASS_READER, INS_GET_DATA, 0x00, 0x00, 0x00));
    if (asks_for_uid && replay->passes_first_uid_request) {
        replay->passes_first_uid_request = false;
        return false;
    }
    if (next == NULL || next->direction != '>' || !fits(next, message))
        return false;

    replay->passes_first_uid_request &= message.data[0] != CCID_POWER_ON;
    trace(port->reader, '>', message);
    track->sequence_offset =
        (uint8_t)(message.data[SEQUENCE_OFFSET] - message_of(next).data[SEQUENCE_OFFSET]);
    free_line(g_queue_pop_head(&track->lines));
    replay_start(replay, interface, port);
    return true;
}

void replay_pause(struct replay *replay)
{
    for (size_t i = 0; replay != NULL && i < SIM_MAX_INTERFACES; i++)
        g_clear_handle_id(&replay->tracks[i].timer, g_source_remove);
}

bool replay_check_finished(struct replay *replay, GError **error)
{
    for (size_t i = 0; replay != NULL && i < SIM_MAX_INTERFACES; i++) {
        const struct replay_line *next = g_queue_peek_head(&replay->tracks[i].lines);
        if (next != NULL)
            return fail(error, "%s:%u: the run ended before %s", replay->path, next->number,
                        next->direction == '>' ? "the host sent this command"
                                               : "this line was played");
    }
    return true;
}

void replay_free(struct replay *replay)
{
    if (replay == NULL)
        return;
    replay_pause(replay);
    for (size_t i = 0; i < SIM_MAX_INTERFACES; i++)
        g_queue_clear_full(&replay->tracks[i].lines, free_line);
    g_free(replay->path);
    g_free(replay);
}
