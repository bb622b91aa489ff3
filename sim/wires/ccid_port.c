#include "sim/wires/ccid_port.h"

#include "sim/core/trace.h"
#include "sim/wires/ccid_command.h"

enum {
    FULL_SPEED_PACKET = 64
};

struct late_notification {
    struct ccid_port *port;
    uint8_t bitmap[2];
    size_t size;
    guint timer;
};

static const struct fault no_fault = {.action = FAULT_NONE};

static void send_message(struct ccid_port *port, struct bytes message, const struct fault *fault)
{
    trace(port->reader, '<', message);
    port->send_reply(port, message, fault);
}

static void send_failure(struct ccid_port *port, const struct ccid_message *command,
                         const struct sim_slot *slot, uint8_t status, uint8_t error)
{
    struct ccid_message reply = ccid_reply_to(command, port->reader, slot, status, error);
    struct buffer message = LOCAL_BUFFER(CCID_HEADER_SIZE);
    ccid_put_message(&message, &reply);
    send_message(port, buffer_bytes(&message), &no_fault);
}

static void send_job(struct job *job)
{
    struct ccid_port_slot *own = job->context;
    send_message(own->port, bytes_of(job->reply->data, job->reply->len), &job->fault);
}

static void extend_job(struct job *job)
{
    struct ccid_port_slot *own = job->context;
    uint8_t multiplier = 1;
    send_failure(own->port, &own->command, job->slot, CCID_TIME_EXTENSION, multiplier);
}

void ccid_port_init(struct ccid_port *port, struct sim_reader *reader, unsigned interface)
{
    port->reader = reader;
    port->model = &reader->model->interfaces[interface];
    port->first_slot = 0;
    for (unsigned i = 0; i < interface; i++)
        port->first_slot += reader->model->interfaces[i].slot_count;
    for (unsigned i = 0; i < port->model->slot_count; i++)
        port->slots[i] = (struct ccid_port_slot){
            .port = port,
            .job = {send_job, port->model->never_extends_time ? NULL : extend_job, &port->slots[i],
                    .slot = &reader->slots[port->first_slot + i]},
        };
}

static void free_late_notification(void *late)
{
    g_source_remove(((struct late_notification *)late)->timer);
    g_free(late);
}

void ccid_port_reset(struct ccid_port *port)
{
    for (unsigned i = 0; i < port->model->slot_count; i++) {
        job_cancel(&port->slots[i].job);
        ccid_drop_chain(&port->slots[i]);
    }
    g_list_free_full(g_steal_pointer(&port->late_notifications), free_late_notification);
}

bool ccid_port_is_busy(const struct ccid_port *port)
{
    unsigned running = 0;
    for (unsigned i = 0; i < port->model->slot_count; i++)
        running += job_is_running(&port->slots[i].job);
    return running >= MAX(port->model->busy_slots, 1);
}

static enum fault_target target_of(uint8_t type)
{
    switch (type) {
    case CCID_XFR_BLOCK:
        return ON_APDU;
    case CCID_POWER_ON:
        return ON_POWER_ON;
    case CCID_POWER_OFF:
        return ON_POWER_OFF;
    case CCID_GET_SLOT_STATUS:
        return ON_STATUS;
    case CCID_ESCAPE:
        return ON_ESCAPE;
    default:
        return ON_PARAMETERS;
    }
}

static void run(struct ccid_port_slot *own, const struct ccid_message *command)
{
    struct ccid_port *port = own->port;
    const struct fault *fault = &own->job.fault;
    size_t capacity = CCID_HEADER_SIZE + APDU_MAX_EXTENDED_RESPONSE;
    g_autofree uint8_t *storage = g_malloc(2 * capacity);
    struct buffer data = buffer_on(storage, capacity);
    struct buffer message = buffer_on(storage + capacity, capacity);

    // A command that is to fail is not carried out.
    bool fails = fault->action == FAULT_STATUS && fault->data[0] & CCID_FAILED;
    struct ccid_message reply = fails ? ccid_reply_to(command, port->reader, NULL, CCID_FAILED, 0)
                                      : ccid_carry_out(own, command, &data);
    if (fault->action == FAULT_STATUS) {
        reply.status = fault->data[0];
        reply.error = fault->data[1];
    } else if (fault->action == FAULT_REPLACE) {
        reply.data = bytes_of(fault->data, fault->data_size);
    }
    ccid_put_message(&message, &reply);
    if (!job_start(&own->job, buffer_bytes(&message)))
        send_failure(port, command, own->job.slot, CCID_FAILED, CCID_ERROR_MUTE);
}

void ccid_port_receive(struct ccid_port *port, struct bytes message)
{
    trace(port->reader, '>', message);
    struct ccid_message command;
    bool is_whole = ccid_parse_message(message, &command);
    uint8_t sequence = command.sequence;
    if (port->model->miscounts_long_messages && message.size > FULL_SPEED_PACKET)
        command.sequence =
            port->reader->repeats_sequence ? port->last_sequence : (uint8_t)(sequence - 1);
    port->last_sequence = sequence;
    if (command.slot >= port->model->slot_count) {
        send_failure(port, &command, NULL, CCID_FAILED, CCID_ERROR_BAD_SLOT);
        return;
    }
    struct ccid_port_slot *own = &port->slots[command.slot];
    if (job_is_running(&own->job) || ccid_port_is_busy(port)) {
        send_failure(port, &command, own->job.slot, CCID_FAILED, CCID_ERROR_SLOT_BUSY);
    } else if (!is_whole || message.size > port->model->max_message_size) {
        send_failure(port, &command, own->job.slot, CCID_FAILED, CCID_ERROR_BAD_LENGTH);
    } else {
        own->command = command;
        own->command.data = NO_BYTES;
        own->job.fault = faults_draw(&port->reader->faults, target_of(command.type));
        if (own->job.fault.action != FAULT_IGNORE)
            run(own, &command);
    }
}

static gboolean send_late(void *context)
{
    struct late_notification *late = context;
    struct ccid_port *port = late->port;
    port->late_notifications = g_list_remove(port->late_notifications, late);
    port->send_notification(port, bytes_of(late->bitmap, late->size), &no_fault);
    g_free(late);
    return G_SOURCE_REMOVE;
}

// `changed` has a bit for each slot.
static void notify(struct ccid_port *port, unsigned changed)
{
    struct late_notification notification = {port, .size = (port->model->slot_count + 3) / 4};
    for (unsigned i = 0; i < port->model->slot_count; i++) {
        unsigned bits = port->slots[i].job.slot->present | (changed >> i & 1) << 1;
        notification.bitmap[i / 4] |= (uint8_t)(bits << i % 4 * 2);
    }
    struct bytes bitmap = bytes_of(notification.bitmap, notification.size);
    trace(port->reader, '!', bitmap);

    struct fault fault = faults_draw(&port->reader->faults, ON_NOTIFICATION);
    if (fault.action != FAULT_DELAY) {
        port->send_notification(port, bitmap, &fault);
        return;
    }
    struct late_notification *late = g_memdup2(&notification, sizeof notification);
    late->timer = g_timeout_add(fault.amount, send_late, late);
    port->late_notifications = g_list_prepend(port->late_notifications, late);
}

void ccid_port_slot_changed(struct ccid_port *port, struct sim_slot *slot)
{
    unsigned number = slot->number - port->first_slot;
    if (slot->number < port->first_slot || number >= port->model->slot_count)
        return;
    struct ccid_port_slot *own = &port->slots[number];
    ccid_drop_chain(own);
    notify(port, 1U << number);

    // A reply that is merely late is already made.
    if (job_is_running(&own->job) && own->command.type != CCID_ESCAPE &&
        own->job.fault.action != FAULT_DELAY) {
        job_cancel(&own->job);
        send_failure(port, &own->command, slot, CCID_FAILED, CCID_ERROR_MUTE);
    }
}

void ccid_port_announce_cards(struct ccid_port *port)
{
    unsigned changed = 0;
    for (unsigned i = 0; i < port->model->slot_count; i++)
        changed |= (unsigned)port->slots[i].job.slot->present << i;
    notify(port, changed);
}

void ccid_port_repeat_state(struct ccid_port *port)
{
    notify(port, 0);
}

void ccid_port_send_leftovers(struct ccid_port *port)
{
    static const uint8_t commands[] = {CCID_GET_SLOT_STATUS, CCID_ESCAPE, CCID_XFR_BLOCK};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct ccid_message reply = {.type = ccid_reply_type(commands[i]),
                                     .sequence = (uint8_t)i,
                                     .data =
                                         bytes_first(BYTES(0x00, 'o', 'l', 'd'), i > 0 ? 4 : 0)};
        struct buffer message = LOCAL_BUFFER(CCID_HEADER_SIZE + 4);
        ccid_put_message(&message, &reply);
        send_message(port, buffer_bytes(&message), &no_fault);
    }
}

void ccid_port_put_descriptor(const struct interface_model *model, struct buffer *out)
{
    put_bytes(out, BYTES(CCID_DESCRIPTOR_SIZE, 0x21, 0x10, 0x01, (uint8_t)(model->slot_count - 1)));
    put_u8(out, 0x03); // 5 V and 3 V
    put_le32(out, model->offers_only_t1 ? 0x02 : 0x03);
    put_le32(out, model->clock_khz);
    put_le32(out, MAX(model->max_clock_khz, model->clock_khz));
    put_u8(out, 0);
    put_le32(out, model->bit_rate != 0 ? model->bit_rate : model->clock_khz * 1000 / 372);
    put_le32(out, model->max_bit_rate);
    put_u8(out, 0);
    put_le32(out, 254); // IFSD
    put_zeros(out, 8);  // no synchronous cards, no mechanics
    put_le32(out, model->features);
    put_le32(out, model->max_message_size);
    put_bytes(out, BYTES(0xFF, 0xFF, 0x00, 0x00, 0x00, (uint8_t)model->busy_slots));
}
