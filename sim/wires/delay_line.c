#include "sim/wires/delay_line.h"

#include <glib-unix.h>
#include <sys/timerfd.h>
#include <unistd.h>

struct piece {
    gint64 due;
    unsigned tag;
    GBytes *data;
};

// While a piece is delivered, the time at which it was due. A reader's reaction starts from there,
// so that the simulator's own lateness does not count as wire time.
static gint64 reacting_since;

static void free_piece(void *piece)
{
    g_bytes_unref(((struct piece *)piece)->data);
    g_free(piece);
}

static void set_timer(struct delay_line *line)
{
    const struct piece *next = g_queue_peek_head(&line->under_way);
    gint64 due = next != NULL ? next->due : 0;
    struct itimerspec time = {.it_value = {due / G_USEC_PER_SEC, due % G_USEC_PER_SEC * 1000}};
    timerfd_settime(line->timer, TFD_TIMER_ABSTIME, &time, NULL);
}

// Delivering comes last, as it may clear the line.
static gboolean deliver_next(int timer, GIOCondition condition, void *context)
{
    (void)timer;
    (void)condition;
    struct delay_line *line = context;
    struct piece *piece = g_queue_pop_head(&line->under_way);
    set_timer(line);
    gsize size = 0;
    const void *data = g_bytes_get_data(piece->data, &size);
    reacting_since = piece->due;
    line->deliver(line->context, piece->tag, bytes_of(data, size));
    reacting_since = 0;
    free_piece(piece);
    return G_SOURCE_CONTINUE;
}

void delay_line_send(struct delay_line *line, unsigned tag, struct bytes data, gint64 microseconds)
{
    if (microseconds == 0) {
        line->deliver(line->context, tag, data);
        return;
    }
    if (line->watch == 0) {
        line->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
        line->watch = g_unix_fd_add(line->timer, G_IO_IN, deliver_next, line);
    }
    gint64 start = reacting_since != 0 ? reacting_since : g_get_monotonic_time();
    line->free_at = MAX(line->free_at, start) + microseconds;
    struct piece piece = {line->free_at, tag, g_bytes_new(data.data, data.size)};
    g_queue_push_tail(&line->under_way, g_memdup2(&piece, sizeof piece));
    set_timer(line);
}

void delay_line_clear(struct delay_line *line)
{
    if (line->watch == 0)
        return;
    g_clear_handle_id(&line->watch, g_source_remove);
    close(line->timer);
    g_queue_clear_full(&line->under_way, free_piece);
    line->free_at = 0;
}
