#include "transport/epcsc_exchange.h"

#include <string.h>

enum {
    ACK_SIZE = 7,
    ACK_MS = 500,
    GREETING_ACK_MS = 120,
    GREETING_MS = 500,
    RESYNC_MS = 3000,
    MAX_RESENDS = 3,
    // Longer than a card or a beep usually takes.
    FIRST_KEEP_ALIVE_MS = 4000,
    NEXT_KEEP_ALIVE_MS = 2000,
    // If damaged input was not the reply, then that is probably close behind.
    AFTER_DAMAGE_MS = 1500,
    // A line that never falls silent must not keep the caller for ever.
    MAX_INPUTS_PER_DRAIN = 256,
};

static bool is_ack(struct bytes content)
{
    return bytes_equal(content, BYTES(EPCSC_ACK));
}

static enum outcome read_packet(struct epcsc_line *line, struct deadline *deadline,
                                struct bytes *content)
{
    do {
        if (link_is_lost(line->link))
            return OUTCOME_LINK_LOST;
        switch (serial_port_read(line->port, epcsc_scan, link_next_look(*deadline), content)) {
        case SERIAL_FRAME:
            return OUTCOME_OK;
        case SERIAL_GONE:
            return link_lose(line->link);
        case SERIAL_DAMAGE:
            *deadline = deadline_earlier(*deadline, deadline_in_ms(AFTER_DAMAGE_MS));
            break;
        case SERIAL_SILENCE:
            break;
        }
    } while (!deadline_passed(*deadline));
    return OUTCOME_TIMEOUT;
}

static void drop_unasked_input(struct epcsc_line *line)
{
    for (unsigned i = 0; i < MAX_INPUTS_PER_DRAIN; i++) {
        struct bytes content;
        enum serial_input input = serial_port_read(line->port, epcsc_scan, DEADLINE_NOW, &content);
        if (input == SERIAL_GONE)
            link_lose(line->link);
        if (input == SERIAL_GONE || input == SERIAL_SILENCE)
            return;
        // Where one packet too many came, another may follow.
        line->in_step = false;
    }
}

// An error packet may come instead of the ACK: `*refusal` is then its status.
static enum outcome await_ack(struct epcsc_line *line, unsigned timeout_ms, uint8_t *refusal)
{
    struct deadline deadline = deadline_in_ms(timeout_ms);
    do {
        struct bytes content;
        enum outcome outcome = read_packet(line, &deadline, &content);
        if (outcome != OUTCOME_OK || is_ack(content))
            return outcome;
        // A success cannot come before the ACK: it answers some earlier command.
        if (content.data[0] != EPCSC_SUCCESS) {
            *refusal = content.data[0];
            return OUTCOME_OK;
        }
    } while (!deadline_passed(deadline));
    return OUTCOME_TIMEOUT;
}

static enum outcome send_packet(struct epcsc_line *line, struct bytes head, struct bytes rest,
                                unsigned ack_ms, uint8_t *refusal)
{
    struct buffer packet = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    epcsc_put_packet(&packet, head, rest);

    enum outcome outcome = OUTCOME_OK;
    *refusal = EPCSC_SUCCESS;
    for (struct bytes unsent = buffer_bytes(&packet);
         unsent.size > 0 && outcome == OUTCOME_OK && *refusal == EPCSC_SUCCESS;
         unsent = bytes_after(unsent, EPCSC_PIECE_SIZE)) {
        struct bytes piece = bytes_first(unsent, EPCSC_PIECE_SIZE);
        unsigned wire_ms = serial_port_wire_ms(line->port, piece.size + ACK_SIZE);
        outcome = serial_port_write(line->port, piece) ? await_ack(line, ack_ms + wire_ms, refusal)
                                                       : link_lose(line->link);
    }
    buffer_clear(&packet);
    return outcome;
}

static enum outcome await_reply(struct epcsc_line *line, struct deadline *deadline,
                                struct bytes *content)
{
    do {
        enum outcome outcome = read_packet(line, deadline, content);
        if (outcome != OUTCOME_OK || !is_ack(*content))
            return outcome;
    } while (!deadline_passed(*deadline));
    return OUTCOME_TIMEOUT;
}

static struct deadline reply_deadline(const struct epcsc_line *line, unsigned timeout_ms)
{
    return deadline_in_ms(timeout_ms + serial_port_wire_ms(line->port, EPCSC_MAX_PACKET));
}

static bool recognise_parameters(struct epcsc_line *line, struct bytes content)
{
    struct bytes data = bytes_after(content, 1);
    if (content.data[0] != EPCSC_SUCCESS ||
        !epcsc_parse_parameters(data, &(struct epcsc_parameters){0}))
        return false;
    if (line->parameters_size == 0) {
        memcpy(line->parameters, data.data, data.size);
        line->parameters_size = data.size;
    }
    // Their end holds the line settings, which change.
    return bytes_start_with(data,
                            bytes_first(bytes_of(line->parameters, line->parameters_size), 32));
}

enum outcome epcsc_greet(struct epcsc_line *line)
{
    uint8_t refusal = EPCSC_SUCCESS;
    drop_unasked_input(line);
    enum outcome outcome =
        send_packet(line, BYTES(EPCSC_READER_PARAMETERS), NO_BYTES, GREETING_ACK_MS, &refusal);
    if (outcome == OUTCOME_OK && refusal != EPCSC_SUCCESS)
        return OUTCOME_TIMEOUT;

    struct deadline deadline = reply_deadline(line, GREETING_MS);
    while (outcome == OUTCOME_OK && !deadline_passed(deadline)) {
        struct bytes content;
        outcome = await_reply(line, &deadline, &content);
        line->in_step = outcome == OUTCOME_OK && recognise_parameters(line, content);
        if (line->in_step)
            return OUTCOME_OK;
    }
    return outcome == OUTCOME_LINK_LOST ? outcome : OUTCOME_TIMEOUT;
}

static enum outcome resync(struct epcsc_line *line)
{
    struct deadline give_up = deadline_in_ms(RESYNC_MS);
    for (;;) {
        enum outcome outcome = epcsc_greet(line);
        if (outcome != OUTCOME_TIMEOUT)
            return outcome;
        if (deadline_passed(give_up)) {
            log_error(line->link->owner->log,
                      "the reader does not answer: check its power and its cable");
            return link_lose(line->link);
        }
        // Bytes without a pause would keep a half-received packet alive in the reader.
        deadline_sleep(deadline_in_ms(GREETING_ACK_MS));
    }
}

// A reader that lost power in mid-command would be waited for in vain, so after a while it is asked
// for its parameters. If those come, the reply never will.
static enum outcome await_slow_reply(struct epcsc_line *line, unsigned timeout_ms,
                                     struct bytes *content, bool *sent_keep_alive)
{
    struct buffer keep_alive = LOCAL_BUFFER(EPCSC_PIECE_SIZE);
    epcsc_put_packet(&keep_alive, BYTES(EPCSC_READER_PARAMETERS), NO_BYTES);
    struct deadline give_up = reply_deadline(line, timeout_ms);
    for (unsigned pause_ms = FIRST_KEEP_ALIVE_MS;; pause_ms = NEXT_KEEP_ALIVE_MS) {
        struct deadline until = line->link->owner->is_half_duplex
                                    ? give_up
                                    : deadline_earlier(give_up, reply_deadline(line, pause_ms));
        enum outcome outcome = await_reply(line, &until, content);
        if (outcome == OUTCOME_OK && *sent_keep_alive && recognise_parameters(line, *content)) {
            log_error(line->link->owner->log,
                      "a command got no reply, and is not sent again; if "
                      "that recurs, check the reader's power and its cable");
            return OUTCOME_FAILED;
        }
        if (outcome != OUTCOME_TIMEOUT || deadline_passed(give_up) ||
            line->link->owner->is_half_duplex)
            return outcome;
        *sent_keep_alive = true;
        if (!serial_port_write(line->port, buffer_bytes(&keep_alive)))
            return link_lose(line->link);
    }
}

static enum outcome send_command(struct epcsc_line *line, struct bytes head,
                                 const struct exchange *exchange, uint8_t *refusal)
{
    struct link *link = line->link;
    drop_unasked_input(line);
    enum outcome outcome = link->lost      ? OUTCOME_LINK_LOST
                           : line->in_step ? OUTCOME_OK
                                           : resync(line);
    if (outcome != OUTCOME_OK)
        return outcome;

    log_trace(link->owner->log, '>', head, exchange->command, exchange->command_shown);
    line->in_step = false;
    outcome = send_packet(line, head, exchange->command, ACK_MS, refusal);
    return outcome == OUTCOME_TIMEOUT ? link_timed_out(link, ACK_MS) : outcome;
}

enum outcome epcsc_call(struct epcsc_line *line, struct bytes head, const struct exchange *exchange,
                        unsigned timeout_ms, uint8_t *status)
{
    struct link *link = line->link;
    size_t limit = 1 + EPCSC_MAX_DATA - head.size;
    if (exchange->command.size > limit)
        return link_too_long(link, exchange->command.size, limit);
    enum outcome outcome = send_command(line, head, exchange, status);
    // A busy host can be too slow with a piece. The reader has then dropped the packet unread.
    for (unsigned i = 0;
         i < MAX_RESENDS && outcome == OUTCOME_OK && *status == EPCSC_NO_DATA_FROM_HOST; i++)
        outcome = send_command(line, head, exchange, status);
    if (outcome != OUTCOME_OK || *status != EPCSC_SUCCESS)
        return outcome;

    struct bytes content;
    bool sent_keep_alive = false;
    outcome = await_slow_reply(line, timeout_ms, &content, &sent_keep_alive);
    if (outcome != OUTCOME_OK)
        return outcome == OUTCOME_TIMEOUT ? link_timed_out(link, timeout_ms) : outcome;

    line->in_step = !sent_keep_alive;
    *status = content.data[0];
    struct bytes data = bytes_after(content, 1);
    log_trace(link->owner->log, '<', bytes_first(content, 1), data, exchange->answer_shown);
    if (exchange->answer != NULL)
        put_bytes(exchange->answer, data);
    serial_port_release_frame(line->port);
    return OUTCOME_OK;
}
