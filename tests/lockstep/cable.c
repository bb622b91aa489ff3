#include "tests/lockstep/cable.h"

#include <string.h>

#include "sim/core/reader_set.h"
#include "sim/wires/wire.h"

enum {
    MOST_CABLES = 16,
    LATE_MS = 2500,
    VERY_LATE_MS = 33000,
    SILENCE_MS = 40000,
    GONE_MS = 3000,
};

struct parcel {
    struct cable *cable;
    unsigned connection;
    enum direction direction;
    unsigned channel;
    GByteArray *message;
    delivery *deliver;
};

static struct cable cables[MOST_CABLES];
static unsigned cable_count;

static void make_reader(struct cable *cable, const char *model)
{
    static unsigned readers_made;
    cable->reader = sim_reader_new(model, readers_made++, NULL);
    ck_assert_ptr_nonnull(cable->reader);
    cable->reader->usb_bus = &lockstep_usb_bus;
    cable->reader->link_path = g_strdup_printf("/dev/cable%u", cable->number);
    cable->reader->tcp_port = 1 + cable->number;
}

struct cable *cable_new(const char *model)
{
    ck_assert_uint_lt(cable_count, MOST_CABLES);
    struct cable *cable = &cables[cable_count];
    *cable = (struct cable){.number = cable_count++, .latency = MS(1), .heard = g_byte_array_new()};
    make_reader(cable, model);
    return cable;
}

struct cable *cable_at(unsigned number)
{
    return number < cable_count ? &cables[number] : NULL;
}

struct cable *cable_of(const struct sim_reader *reader)
{
    struct cable *cable = cables;
    while (cable->reader != reader)
        cable++;
    return cable;
}

void cable_exchange_reader(struct cable *cable, const char *model)
{
    sim_reader_unplug(cable->reader);
    make_reader(cable, model);
    g_byte_array_set_size(cable->heard, 0);
}

void cable_plug(struct cable *cable)
{
    ck_assert(sim_reader_plug(cable->reader, NULL));
}

struct sim_slot *cable_insert(struct cable *cable, const char *card)
{
    struct sim_slot *slot = sim_reader_insert_card(cable->reader, card, NULL, NULL);
    ck_assert_ptr_nonnull(slot);
    return slot;
}

static void arrive(void *context)
{
    g_autofree struct parcel *parcel = context;
    g_autoptr(GByteArray) message = parcel->message;
    struct cable *cable = parcel->cable;
    if (parcel->connection != cable->connection)
        return;
    if (parcel->direction == TO_READER)
        g_byte_array_append(cable->heard, message->data, message->len);
    parcel->deliver(cable, parcel->channel, bytes_of(message->data, message->len));
}

static void plug_again(void *cable)
{
    cable_plug(cable);
}

static void unplug(void *context)
{
    struct cable *cable = context;
    sim_reader_unplug(cable->reader);
    call_at(now() + MS(GONE_MS), plug_again, cable);
}

// USB and TCP have checksums of their own, so there damage is the firmware's: a wrong type.
static void garble(const struct cable *cable, GByteArray *message)
{
    enum wire_place place = cable->reader->model->wire->place;
    if (place == PLACE_PTY)
        message->data[cable->mishap_at % message->len] ^= 0x08;
    else
        message->data[place == PLACE_TCP_PORT] ^= 0x08;
}

// Returns how many copies go on. What the host sends is neither doubled nor late.
static unsigned meet_mishap(struct cable *cable, enum direction direction, GByteArray *message,
                            int64_t *delay)
{
    static const unsigned lengths_ms[MISHAP_COUNT] = {
        [LATE] = LATE_MS,
        [VERY_LATE] = VERY_LATE_MS,
        [SILENT_FROM_THEN_ON] = SILENCE_MS,
        [LINK_GONE] = GONE_MS + 1,
    };
    enum mishap mishap = cable->mishap;
    bool is_late = mishap == LATE || mishap == VERY_LATE;
    bool is_serial = cable->reader->model->wire->place == PLACE_PTY;
    if (direction == TO_READER &&
        (is_late || mishap == DOUBLED || (mishap == GARBLED && !is_serial)))
        return 1;
    cable->mishap_has_come = true;
    cable->mishap_ends = now() + MS(lengths_ms[mishap]);
    if (is_late)
        *delay += MS(lengths_ms[mishap]);
    if (mishap == GARBLED)
        garble(cable, message);
    if (mishap == LINK_GONE)
        call_at(now(), unplug, cable);
    return mishap == DOUBLED ? 2 : is_late || mishap == GARBLED;
}

bool cable_is_silent(const struct cable *cable)
{
    return cable->mishap == SILENT_FROM_THEN_ON && now() < cable->mishap_ends;
}

void cable_send(struct cable *cable, enum direction direction, unsigned channel,
                struct bytes message, const struct fault *fault, delivery *deliver)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    g_byte_array_append(bytes, message.data, (guint)message.size);
    unsigned copies = fault != NULL ? fault_mangle(fault, bytes) : 1;
    int64_t delay = cable->latency;
    if (cable->message_count++ == cable->mishap_at && cable->mishap != NO_MISHAP)
        copies *= meet_mishap(cable, direction, bytes, &delay);
    if (cable_is_silent(cable) ||
        (cable->lets_pass != NULL && !cable->lets_pass(cable, direction, message)))
        return;

    int64_t *free_at = &cable->free_at[direction][channel % COUNT_OF(cable->free_at[0])];
    *free_at = MAX(*free_at, now() + delay);
    for (; copies > 0; copies--) {
        struct parcel parcel = {cable,   cable->connection,       direction,
                                channel, g_byte_array_ref(bytes), deliver};
        call_at(*free_at, arrive, g_memdup2(&parcel, sizeof parcel));
    }
}

void cable_cut(struct cable *cable)
{
    cable->connection++;
    memset(cable->free_at, 0, sizeof cable->free_at);
}

unsigned cable_count_heard(const struct cable *cable, struct bytes wanted)
{
    unsigned count = 0;
    for (struct bytes rest = bytes_of(cable->heard->data, cable->heard->len); rest.size > 0;
         rest = bytes_after(rest, 1))
        count += bytes_start_with(rest, wanted);
    return count;
}
