#include "tests/fuzz/hostile/reader.h"

#include <string.h>

#include "protocol/ccid_serial.h"
#include "protocol/epcsc.h"
#include "tests/fuzz/fuzz.h"

enum {
    MAX_REPLY = 4200
};

// A command on any of the links.
struct command {
    enum {
        CCID,
        SERIAL_CONTROL,
        EPCSC,
    } kind;
    struct ccid_message message; // of e-PC/SC: the opcode as the type
    struct bytes usual_status;
    struct bytes usual_answer;
};

static const struct bytes classic_atr =
    BYTES_INIT(0x3B, 0x8F, 0x80, 0x01, 0x80, 0x4F, 0x0C, 0xA0, 0x00, 0x00, 0x03, 0x06, 0x03, 0x00,
               0x01, 0x00, 0x00, 0x00, 0x00, 0x6A);
static const struct bytes success = BYTES_INIT(0x90, 0x00);
static const struct bytes inactive = BYTES_INIT(CCID_CARD_INACTIVE);
static const struct bytes yes = BYTES_INIT(0x01);

struct hostile_reader hostile;
static struct buffer gathered; // the pieces of an e-PC/SC packet
static struct {
    bool is_due;
    struct command command;
    struct bytes answer;
} late;

struct bytes take_counted(struct cursor *cursor)
{
    size_t count = take_u8(cursor);
    if (count >= 0xF0)
        count = (count - 0xF0) << 8 | take_u8(cursor);
    return take_bytes(cursor, bytes_first(cursor->rest, count).size);
}

void hostile_reset(const struct model *model, struct bytes traits)
{
    static uint8_t storage[EPCSC_MAX_PACKET];
    hostile = (struct hostile_reader){.model = model, .traits = traits};
    struct outbox *outboxes[] = {&hostile.replies, &hostile.notifications};
    for (size_t i = 0; i < COUNT_OF(outboxes); i++)
        outboxes[i]->transfers = buffer_on(outboxes[i]->storage, sizeof outboxes[i]->storage);
    gathered = buffer_on(storage, sizeof storage);
    late.is_due = false;
}

void hostile_connect(void)
{
    hostile.breakage = 0;
    late.is_due = false;
    buffer_clear(&hostile.replies.transfers);
}

static void post(struct outbox *outbox, struct bytes transfer)
{
    if (2 + transfer.size > outbox->transfers.capacity - outbox->transfers.size)
        return;
    put_be16(&outbox->transfers, (uint16_t)transfer.size);
    put_bytes(&outbox->transfers, transfer);
}

void outbox_take(struct outbox *outbox, struct buffer *out)
{
    struct cursor cursor = cursor_on(buffer_bytes(&outbox->transfers));
    size_t size = take_be16(&cursor);
    put_bytes(out, take_bytes(&cursor, size));
    buffer_drop_first(&outbox->transfers, 2 + size);
}

void outbox_take_stream(struct outbox *outbox, struct buffer *out)
{
    struct buffer *transfers = &outbox->transfers;
    while (transfers->size > 0 && out->size < out->capacity) {
        struct cursor cursor = cursor_on(buffer_bytes(transfers));
        size_t size = take_be16(&cursor);
        struct bytes taken = bytes_first(take_bytes(&cursor, size), out->capacity - out->size);
        put_bytes(out, taken);
        buffer_drop_first(transfers, taken.size + (taken.size == size ? 2 : 0));
        if (taken.size < size)
            put_be16(&(struct buffer){transfers->data, .capacity = 2},
                     (uint16_t)(size - taken.size));
    }
}

static void post_ccid(uint8_t endpoint, const struct ccid_message *message)
{
    static uint8_t storage[2][MAX_REPLY];
    struct buffer bare = buffer_on(storage[0], MAX_REPLY);
    struct buffer framed = buffer_on(storage[1], MAX_REPLY);
    ccid_put_message(&bare, message);
    ccid_serial_put_frame(&framed, endpoint, buffer_bytes(&bare));
    bool is_serial = hostile.model->serial != NULL;
    if (hostile.model->is_on_network != NULL)
        post(&hostile.replies, bytes_first(bytes_after(buffer_bytes(&framed), 1), 1 + bare.size));
    else
        post(&hostile.replies, buffer_bytes(is_serial ? &framed : &bare));
    // What is too long for a frame is noise, and any frame may lie inside it.
    hostile.may_deceive |= is_serial && message->data.size > CCID_SERIAL_SHORT_PAYLOAD;
}

static void post_epcsc(uint8_t status, struct bytes data)
{
    struct buffer packet = LOCAL_BUFFER(EPCSC_MAX_PACKET);
    epcsc_put_packet(&packet, BYTES(status), data);
    post(&hostile.replies, buffer_bytes(&packet));
}

static void reply(const struct command *command, struct bytes status_fields, struct bytes data)
{
    struct cursor fields = cursor_on(status_fields);
    struct ccid_message message = command->message;
    message.data = data;
    if (command->kind == EPCSC) {
        post_epcsc(take_u8(&fields), data);
    } else if (command->kind == SERIAL_CONTROL) {
        // The last byte is the status. On serial, the request's own option is the right one.
        if (hostile.model->is_on_network != NULL && message.type == CCID_SERIAL_SET_CONFIGURATION)
            message.chain = message.slot;
        message.chain ^= take_u8(&fields);
        post_ccid(CCID_SERIAL_CONTROL_IN, &message);
    } else {
        message.type = ccid_reply_type(message.type);
        for (size_t i = 0; i < sizeof message.parameters; i++)
            message.parameters[i] = take_u8(&fields);
        // To call a card active is to say that it is the card that was powered.
        if (command->message.type == CCID_GET_SLOT_STATUS &&
            ccid_card_status(&message) != CCID_CARD_INACTIVE &&
            ccid_card_status(&message) != CCID_CARD_ABSENT)
            hostile.slots_left &= ~(1U << message.slot);
        post_ccid(CCID_SERIAL_BULK_IN, &message);
    }
}

// Only CCID numbers its commands. The ACR122U may give the number before a command's own.
static void reply_to_earlier(struct command command, struct bytes data)
{
    command.message.sequence -= 1;
    if (command.kind == CCID)
        reply(&command, NO_BYTES, data);
}

void hostile_notify(struct bytes notification)
{
    if (hostile.model->usb_product != 0)
        post(&hostile.notifications, notification);
    else if (hostile.model->serial != &epcsc_protocol && notification.size > 0)
        post_ccid(
            CCID_SERIAL_INTERRUPT_IN,
            &(struct ccid_message){notification.data[0], .data = bytes_after(notification, 1)});
}

// Returns the data of the answer, if there is one.
static struct bytes make_moves(const struct command *command)
{
    for (;;) {
        enum move move = take_u8(&hostile.moves) % MOVE_COUNT;
        struct bytes bytes = take_counted(&hostile.moves);
        switch (move) {
        case MOVE_STATUS:
            reply(command, bytes, bytes_after(bytes, 3));
            return bytes_after(bytes, 3);
        case MOVE_LATE:
            late.is_due = true;
            late.command = *command;
            late.answer = bytes;
            return bytes;
        case MOVE_BREAK:
            hostile.breakage = bytes_sum(bytes) | 0x80;
            return NO_BYTES;
        case MOVE_SILENCE:
            return NO_BYTES;
        case MOVE_MORE_TIME:
            if (command->kind == CCID)
                reply(command, BYTES(CCID_TIME_EXTENSION, 1), bytes);
            break;
        case MOVE_STALE:
            reply_to_earlier(*command, bytes);
            break;
        case MOVE_NOTIFY:
            hostile_notify(bytes);
            break;
        case MOVE_RAW:
            hostile.may_deceive = true;
            post(&hostile.replies, bytes);
            break;
        default:
            bytes = move == MOVE_USUAL ? command->usual_answer : bytes;
            reply(command, command->usual_status, bytes);
            return bytes;
        }
    }
}

static void send_late_reply(void)
{
    if (late.is_due)
        reply(&late.command, NO_BYTES, late.answer);
    late.is_due = false;
}

static struct bytes carry_out(const struct command *command, bool is_apdu_or_escape)
{
    send_late_reply();
    struct bytes answer = make_moves(command);
    hostile.commands_heard += is_apdu_or_escape;
    if (is_apdu_or_escape && bytes_equal(command->message.data, hostile.command)) {
        hostile.times_heard++;
        hostile.answer = answer;
    }
    return answer;
}

// A network coupler has to say which model it is, and the driver's tables go by these product IDs.
static struct bytes device_descriptor(void)
{
    static uint8_t descriptor[18] = {18, 0x01, [8] = 0x34, 0x1C};
    bool is_e663 = strcmp(hostile.model->name, "e663") == 0;
    put_le16(&(struct buffer){descriptor + 10, .capacity = 2}, is_e663 ? 0x91C1 : 0x6112);
    return bytes_of(descriptor, sizeof descriptor);
}

// The driver's own question, which no card hears.
static bool asks_for_uid(const struct ccid_message *message)
{
    return message->type == CCID_XFR_BLOCK &&
           bytes_equal(message->data, BYTES(0xFF, 0xCA, 0x00, 0x00, 0x00));
}

// Any other XfrBlock would reach another card. A reader drops a chain when its card changes.
static bool may_follow_a_swap(const struct ccid_message *message)
{
    bool continues_chain = message->parameters[1] & (CCID_CHAIN_CONTINUES | CCID_CHAIN_NEXT_PLEASE);
    return continues_chain || hostile.may_deceive || asks_for_uid(message) ||
           (hostile.is_for_a_sam && !(hostile.slots_surely_left & 1U << message->slot)) ||
           (hostile.may_pass_unpowered && hostile.commands_heard == 0 &&
            bytes_start_with(hostile.command, message->data));
}

static void hear_ccid(uint8_t endpoint, struct bytes bytes)
{
    struct command command = {.kind = endpoint == CCID_SERIAL_CONTROL_OUT ? SERIAL_CONTROL : CCID};
    struct ccid_message *message = &command.message;
    bool is_whole = ccid_parse_message(bytes, message);
    assert(is_whole && CCID_HEADER_SIZE + message->data.size == bytes.size);
    assert(command.kind != CCID || message->slot < LINK_MAX_SLOTS);

    if (message->type == CCID_POWER_ON) {
        command.usual_answer = classic_atr;
        hostile.slots_left &= ~(1U << message->slot);
    } else if (command.kind == CCID && hostile.slots_left & 1U << message->slot) {
        assert(message->type != CCID_XFR_BLOCK || may_follow_a_swap(message));
        if (message->type == CCID_GET_SLOT_STATUS)
            command.usual_status = inactive;
    }
    // The descriptor's type stands where a bulk message has its slot.
    if (hostile.model->is_on_network != NULL && command.kind == SERIAL_CONTROL &&
        message->type == CCID_SERIAL_GET_DESCRIPTOR && message->slot == 1)
        command.usual_answer = device_descriptor();
    bool is_apdu_or_escape = message->type == CCID_XFR_BLOCK || message->type == CCID_ESCAPE;
    if (is_apdu_or_escape)
        command.usual_answer = success;
    carry_out(&command, is_apdu_or_escape && !asks_for_uid(message));
}

static void hear_epcsc(struct bytes piece)
{
    static const uint8_t parameters[32] = {0};
    put_bytes(&gathered, piece);
    struct scan scan = epcsc_scan(buffer_bytes(&gathered));
    if (scan.found != SCAN_DAMAGED) {
        assert(piece.size <= EPCSC_PIECE_SIZE);
        send_late_reply();
        post_epcsc(EPCSC_ACK, NO_BYTES);
    }
    if (scan.found == SCAN_FRAME) {
        uint8_t opcode = scan.content.data[0];
        struct command command = {EPCSC, .message = {opcode, .data = bytes_after(scan.content, 2)}};
        command.usual_answer = opcode == EPCSC_CONNECT  ? classic_atr
                               : opcode == EPCSC_STATUS ? yes
                               : opcode == EPCSC_READER_PARAMETERS
                                   ? bytes_of(parameters, sizeof parameters)
                                   : success;
        struct bytes answer = carry_out(&command, opcode == EPCSC_TRANSMIT);
        // With no sequence numbers, replies are told apart by parameters that stay the same.
        hostile.may_deceive |=
            opcode == EPCSC_READER_PARAMETERS && !bytes_equal(answer, command.usual_answer);
    }
    if (scan.found != SCAN_INCOMPLETE || gathered.overrun)
        buffer_clear(&gathered);
}

void hostile_hear(struct bytes bytes)
{
    // A search for the protocol also sends a serial reader what is not meant for it.
    struct scan frame = ccid_serial_scan(bytes);
    if (hostile.model->usb_product != 0)
        hear_ccid(CCID_SERIAL_BULK_OUT, bytes);
    else if (hostile.model->is_on_network != NULL)
        hear_ccid(bytes.data[0], bytes_after(bytes, 1));
    else if (hostile.model->serial == &epcsc_protocol)
        hear_epcsc(bytes);
    else if (frame.found == SCAN_FRAME)
        hear_ccid(frame.content.data[0], bytes_after(frame.content, 1));
}
