// Identive's e-PC/SC: one contactless slot, which has to be polled.
#include <stdlib.h>

#include "protocol/apdu.h"
#include "protocol/pseudo_atr.h"
#include "support/text.h"
#include "transport/epcsc_exchange.h"
#include "transport/epcsc_status.h"
#include "transport/serial_link.h"

enum {
    HOUSEKEEPING_MS = 2000,
    SWAP_CHECK_MS = 250,
    KEEP_FRAMING = 0xFF,
};

struct epcsc_link {
    struct link link;
    struct epcsc_line line;
    struct line_settings found_at;
    struct deadline poll_due;
    struct deadline swap_check_due; // put off by each command, which is a check too
    // The reader stays connected to a card that its host has switched off: only so does it tell
    // when another takes its place.
    bool connected;
    bool powered;
};

static const unsigned bauds[] = {115200, 9600, 19200, 38400, 57600, 460800, 256000, 128000,
                                 14400,  4800, 2400,  1200,  600,   300,    110,    0};

static struct epcsc_link *epcsc_of(struct link *link)
{
    return (struct epcsc_link *)link;
}

static void note_card(struct epcsc_link *epcsc, enum card_event event)
{
    if (event != CARD_PRESENT)
        epcsc->connected = epcsc->powered = false;
    link_report(&epcsc->link, 0, event);
}

static enum outcome call_slot(struct epcsc_link *epcsc, uint8_t opcode,
                              const struct exchange *exchange, unsigned timeout_ms)
{
    uint8_t slot = 0;
    uint8_t status = EPCSC_SUCCESS;
    enum outcome outcome =
        epcsc_call(&epcsc->line, BYTES(opcode, slot), exchange, timeout_ms, &status);
    if (outcome != OUTCOME_OK)
        return outcome;
    outcome = epcsc_outcome(epcsc->link.owner->log, status);
    if (opcode != EPCSC_STATUS)
        epcsc->swap_check_due = deadline_in_ms(SWAP_CHECK_MS);
    if (opcode == EPCSC_TRANSMIT && outcome == OUTCOME_OK) // the card is there
        epcsc->poll_due = deadline_in_ms(epcsc->link.owner->poll_interval_ms);
    // "Not connected" means that the card left, even if a card is there now. A poll finds that.
    if (outcome == OUTCOME_NO_CARD)
        note_card(epcsc, CARD_ABSENT);
    return outcome;
}

static enum outcome housekeeping(struct epcsc_link *epcsc, uint8_t opcode, struct buffer *answer)
{
    struct exchange exchange = {.answer = answer, .answer_shown = DISCLOSE_ALL};
    return call_slot(epcsc, opcode, &exchange, HOUSEKEEPING_MS);
}

static enum outcome ask_status(struct link *link, unsigned slot)
{
    (void)slot;
    struct buffer state = LOCAL_BUFFER(1);
    enum outcome outcome = housekeeping(epcsc_of(link), EPCSC_STATUS, &state);
    if (outcome == OUTCOME_OK && state.size == 1)
        note_card(epcsc_of(link), state.data[0] != 0 ? CARD_PRESENT : CARD_ABSENT);
    return outcome == OUTCOME_NO_CARD ? OUTCOME_OK : outcome;
}

static enum outcome ask_for_uid(struct epcsc_link *epcsc, uint8_t size, struct buffer *response)
{
    struct exchange exchange =
        public_exchange(BYTES(APDU_CLASS_READER, INS_GET_DATA, 0x00, 0x00, size), response);
    return call_slot(epcsc, EPCSC_TRANSMIT, &exchange, HOUSEKEEPING_MS);
}

// A status request says "present" of any card. This asks for too little of the UID, which the
// reader refuses by itself, unless the card that it connected to has left.
static enum outcome check_for_swap(struct epcsc_link *epcsc, struct buffer *refusal)
{
    return ask_for_uid(epcsc, 1, refusal);
}

// With its status word.
static enum outcome read_uid(struct epcsc_link *epcsc, struct buffer *uid)
{
    struct buffer refusal = LOCAL_BUFFER(2);
    enum outcome outcome = check_for_swap(epcsc, &refusal);
    uint16_t status = response_status(buffer_bytes(&refusal));
    if (outcome == OUTCOME_OK && (status & 0xFF00) == SW_WRONG_LE)
        outcome = ask_for_uid(epcsc, (uint8_t)status, uid);
    return outcome == OUTCOME_CARD_MUTE ? OUTCOME_OK : outcome;
}

// Some cards make up four bytes at each activation: of type A those that start 08, of type B any.
static bool may_be_random(struct bytes uid, struct bytes atr)
{
    return response_data(uid).size == PUPI_SIZE &&
           (uid.data[0] == 0x08 || pseudo_atr_parse_type_b(atr, &(struct type_b_card){0}));
}

static enum outcome connect_card(struct epcsc_link *epcsc, struct buffer *atr)
{
    enum outcome outcome = housekeeping(epcsc, EPCSC_CONNECT, atr);
    epcsc->connected = outcome == OUTCOME_OK;
    return outcome;
}

// The manual does not promise that a second connect resets the card. In between the two commands
// the reader tells of no swap, so the UIDs have to.
static enum outcome reconnect_card(struct epcsc_link *epcsc, struct buffer *atr)
{
    struct buffer before = LOCAL_BUFFER(16);
    struct buffer after = LOCAL_BUFFER(16);
    enum outcome outcome = read_uid(epcsc, &before);
    if (outcome != OUTCOME_OK)
        return outcome;

    epcsc->connected = false;
    outcome = housekeeping(epcsc, EPCSC_DISCONNECT, NULL);
    if (outcome == OUTCOME_OK)
        outcome = connect_card(epcsc, atr);
    if (outcome == OUTCOME_OK)
        outcome = read_uid(epcsc, &after);
    struct bytes old = buffer_bytes(&before);
    struct bytes new = buffer_bytes(&after);
    if (outcome == OUTCOME_NO_CARD ||
        (outcome == OUTCOME_OK &&
         (bytes_equal(old, new) ||
          (may_be_random(old, buffer_bytes(atr)) && may_be_random(new, buffer_bytes(atr))))))
        return outcome;
    note_card(epcsc, CARD_NEW); // or there is no telling
    return outcome == OUTCOME_OK ? OUTCOME_NO_CARD : outcome;
}

static enum outcome power_on(struct link *link, unsigned slot, struct buffer *atr)
{
    (void)slot;
    struct epcsc_link *epcsc = epcsc_of(link);
    enum outcome outcome = epcsc->connected ? reconnect_card(epcsc, atr) : connect_card(epcsc, atr);
    epcsc->powered = outcome == OUTCOME_OK;
    return outcome;
}

static enum outcome power_off(struct link *link, unsigned slot)
{
    (void)slot;
    struct epcsc_link *epcsc = epcsc_of(link);
    struct buffer atr = LOCAL_BUFFER(ATR_MAX_SIZE);
    epcsc->powered = false;
    return epcsc->connected && !link->owner->closing ? reconnect_card(epcsc, &atr) : OUTCOME_OK;
}

static enum outcome transmit(struct link *link, unsigned slot, const struct exchange *exchange)
{
    (void)slot;
    if (!epcsc_of(link)->powered && !exchange->needs_no_card)
        return OUTCOME_NO_CARD;
    return call_slot(epcsc_of(link), EPCSC_TRANSMIT, exchange, link->owner->timeout_ms);
}

// The settings that the data of a line-settings command asks for.
static bool parse_line_settings(struct bytes data, struct line_settings *settings)
{
    static const enum parity parities[] = {PARITY_ODD, PARITY_EVEN, PARITY_MARK, PARITY_SPACE};
    struct cursor cursor = cursor_on(data);
    uint8_t framing = take_u8(&cursor);
    settings->baud = take_le32(&cursor);
    if (framing != KEEP_FRAMING) {
        settings->two_stop_bits = framing & 0x04;
        settings->parity = framing & 0x08 ? parities[framing >> 4 & 0x03] : PARITY_NONE;
    }
    bool listed = false;
    for (const unsigned *baud = bauds; *baud != 0; baud++)
        listed |= *baud == settings->baud;
    return cursor_finished(&cursor) && listed;
}

// The reader answers at the old settings and then changes, so the host must be able to follow.
static enum outcome change_line(struct epcsc_link *epcsc, const struct exchange *exchange,
                                struct line_settings wanted, uint8_t *status)
{
    struct serial_port *port = epcsc->line.port;
    if (!serial_port_can(port, wanted)) {
        log_error(epcsc->link.owner->log,
                  "the reader keeps its line settings, as this port cannot do %u baud with that "
                  "parity: choose others",
                  wanted.baud);
        return OUTCOME_UNSUPPORTED;
    }
    enum outcome outcome =
        epcsc_call(&epcsc->line, BYTES(EPCSC_LINE_SETTINGS), exchange, HOUSEKEEPING_MS, status);
    if (outcome == OUTCOME_OK && *status == EPCSC_SUCCESS)
        serial_port_configure(port, wanted);
    return outcome;
}

// The command is an opcode and its data; the answer is the status and its data.
static enum outcome escape(struct link *link, unsigned slot, const struct exchange *exchange)
{
    (void)slot;
    struct epcsc_link *epcsc = epcsc_of(link);
    struct bytes opcode = bytes_first(exchange->command, 1);
    struct buffer data = LOCAL_BUFFER(EPCSC_MAX_DATA);
    struct exchange inner = *exchange;
    inner.command = bytes_after(exchange->command, 1);
    inner.answer = &data;

    uint8_t status = EPCSC_SUCCESS;
    struct line_settings wanted = serial_port_settings(epcsc->line.port);
    enum outcome outcome =
        bytes_equal(opcode, BYTES(EPCSC_LINE_SETTINGS)) &&
                parse_line_settings(inner.command, &wanted)
            ? change_line(epcsc, &inner, wanted, &status)
            : epcsc_call(&epcsc->line, opcode, &inner, link->owner->timeout_ms, &status);
    if (outcome == OUTCOME_OK) {
        put_u8(exchange->answer, status);
        put_bytes(exchange->answer, buffer_bytes(&data));
    }
    buffer_clear(&data);
    return outcome;
}

static struct deadline events(struct link *link)
{
    struct epcsc_link *epcsc = epcsc_of(link);
    if (deadline_passed(epcsc->poll_due)) {
        epcsc->poll_due = deadline_in_ms(link->owner->poll_interval_ms);
        if (ask_status(link, 0) == OUTCOME_OK && epcsc->connected &&
            deadline_passed(epcsc->swap_check_due))
            check_for_swap(epcsc, NULL);
        // On a slow line, commands must still get their turn.
        if (deadline_passed(epcsc->poll_due))
            epcsc->poll_due = deadline_in_ms(link->owner->poll_interval_ms);
    }
    return epcsc->poll_due;
}

static enum outcome change_to_8n1(struct epcsc_link *epcsc, unsigned baud)
{
    uint8_t eight_none_one = 0x03;
    struct buffer data = LOCAL_BUFFER(5);
    put_u8(&data, eight_none_one);
    put_le32(&data, baud);
    struct exchange exchange = {.command = buffer_bytes(&data), .command_shown = DISCLOSE_ALL};
    uint8_t status = EPCSC_SUCCESS;
    enum outcome outcome =
        change_line(epcsc, &exchange, (struct line_settings){.baud = baud}, &status);
    return outcome == OUTCOME_OK && status != EPCSC_SUCCESS ? OUTCOME_UNSUPPORTED : outcome;
}

static unsigned highest_baud_below(unsigned limit)
{
    unsigned highest = 0;
    for (const unsigned *baud = bauds; *baud != 0; baud++)
        if (highest < *baud && *baud < limit)
            highest = *baud;
    return highest;
}

// A port can accept a rate that its cable does not carry.
static bool try_speed(struct epcsc_link *epcsc, unsigned baud)
{
    struct serial_port *port = epcsc->line.port;
    if (!serial_port_can(port, (struct line_settings){.baud = baud}) ||
        change_to_8n1(epcsc, baud) != OUTCOME_OK)
        return false;
    if (epcsc_greet(&epcsc->line) == OUTCOME_OK)
        return true;
    epcsc->line.in_step = true; // so that the way back is at least tried
    change_to_8n1(epcsc, epcsc->found_at.baud);
    serial_port_configure(port, epcsc->found_at);
    return false;
}

static void raise_speed(struct link *link, unsigned wanted)
{
    struct epcsc_link *epcsc = epcsc_of(link);
    unsigned baud = highest_baud_below(wanted + 1);
    while (baud > epcsc->found_at.baud && !link->lost && !try_speed(epcsc, baud))
        baud = highest_baud_below(baud);
    unsigned reached = serial_port_settings(epcsc->line.port).baud;
    if (reached < highest_baud_below(wanted + 1))
        log_error(link->owner->log,
                  "the line runs at %u baud, as it cannot do %u: lower `speed` in ifd-coupler.conf",
                  reached, wanted);
}

// Probing tries every rate, but only 8N1: a reader left with parity would stay lost.
static void restore_line(struct epcsc_link *epcsc)
{
    struct line_settings now = serial_port_settings(epcsc->line.port);
    if (now.baud != epcsc->found_at.baud || now.parity != PARITY_NONE || now.two_stop_bits)
        change_to_8n1(epcsc, epcsc->found_at.baud);
}

static void close_link(struct link *link)
{
    struct epcsc_link *epcsc = epcsc_of(link);
    if (!link_is_lost(link) && epcsc->connected)
        housekeeping(epcsc, EPCSC_DISCONNECT, NULL);
    if (!link->lost)
        restore_line(epcsc);
    serial_port_close(epcsc->line.port);
    free(epcsc);
}

static void read_identity(const struct epcsc_line *line, struct link_identity *identity)
{
    struct epcsc_parameters parameters = {0};
    epcsc_parse_parameters(bytes_of(line->parameters, line->parameters_size), &parameters);
    identity->version = parameters.firmware_version;
    text_from_ascii(identity->vendor, sizeof identity->vendor, parameters.manufacturer);
    text_from_ascii(identity->product, sizeof identity->product, parameters.product);
    text_from_ascii(identity->serial_number, sizeof identity->serial_number,
                    parameters.serial_number);
}

static enum outcome open_link(const struct link_owner *owner, struct serial_port *port,
                              struct link **opened)
{
    static const struct link_ops ops = {
        .status = ask_status,
        .power_on = power_on,
        .power_off = power_off,
        .transmit = transmit,
        .escape = escape,
        .raise_speed = raise_speed,
        .events = events,
        .close = close_link,
    };
    struct epcsc_link *epcsc = link_allocate(owner->log, sizeof *epcsc);
    if (epcsc == NULL)
        return OUTCOME_FAILED;
    *epcsc = (struct epcsc_link){
        .link = {.ops = &ops,
                 .owner = owner,
                 .slot_count = 1,
                 .parallel_slots = 1,
                 .limits = {{.max_message_data = EPCSC_MAX_DATA - 1}}},
        .line = {.link = &epcsc->link, .port = port},
        .found_at = serial_port_settings(port),
    };

    enum outcome outcome = epcsc_greet(&epcsc->line);
    if (outcome != OUTCOME_OK) {
        free(epcsc);
        return outcome == OUTCOME_TIMEOUT ? OUTCOME_NOT_OURS : outcome;
    }
    link_note_progress(owner, LINK_HEARD, 0);
    serial_port_attach(port, &epcsc->link);
    epcsc->link.watched_count = 0; // the reader never speaks first
    read_identity(&epcsc->line, &epcsc->link.identity);
    *opened = &epcsc->link;
    return OUTCOME_OK;
}

const struct serial_protocol epcsc_protocol = {
    .name = "e-PC/SC",
    .bauds = bauds,
    .open = open_link,
};
