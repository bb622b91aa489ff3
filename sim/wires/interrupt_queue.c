#include "sim/wires/interrupt_queue.h"

// Both from public logs of ACR122Us, whose bInterval is 2 ms.
enum {
    AFTER_READ_STARTS_US = 18000, // PCSC, issue 146
    BETWEEN_TWO_US = 30000,       // pyscard, issue 18
};

static void send_if_due(struct interrupt_queue *queue);

static gboolean time_is_up(void *context)
{
    struct interrupt_queue *queue = context;
    queue->timer = 0;
    send_if_due(queue);
    return G_SOURCE_REMOVE;
}

static void send_if_due(struct interrupt_queue *queue)
{
    if (queue->timer != 0 || g_queue_is_empty(&queue->unread) ||
        !queue->host_is_reading(queue->context))
        return;
    gint64 now = g_get_monotonic_time();
    gint64 due = MAX(queue->read_started + AFTER_READ_STARTS_US, queue->last_sent + BETWEEN_TWO_US);
    if (now < due && !queue->is_prompt) {
        queue->timer = g_timeout_add((guint)((due - now + 999) / 1000), time_is_up, queue);
        return;
    }
    g_autoptr(GBytes) oldest = g_queue_pop_head(&queue->unread);
    queue->last_sent = now;
    queue->send(queue->context, bytes_of(g_bytes_get_data(oldest, NULL), g_bytes_get_size(oldest)));
}

void interrupt_queue_add(struct interrupt_queue *queue, struct bytes notification)
{
    g_queue_push_tail(&queue->unread, g_bytes_new(notification.data, notification.size));
    send_if_due(queue);
}

void interrupt_queue_note_read(struct interrupt_queue *queue)
{
    queue->read_started = g_get_monotonic_time();
    send_if_due(queue);
}

void interrupt_queue_clear(struct interrupt_queue *queue)
{
    g_clear_handle_id(&queue->timer, g_source_remove);
    g_queue_clear_full(&queue->unread, (GDestroyNotify)g_bytes_unref);
}
