#include "sim/wires/job.h"

#include "sim/cards/kinds.h"

enum {
    EXTENSION_INTERVAL_MS = 900
};

bool job_is_running(const struct job *job)
{
    return job->reply != NULL;
}

void job_cancel(struct job *job)
{
    g_clear_handle_id(&job->reply_timer, g_source_remove);
    g_clear_handle_id(&job->extension_timer, g_source_remove);
    if (job->reply != NULL)
        g_byte_array_unref(job->reply);
    job->reply = NULL;
}

static gboolean finish(void *context)
{
    struct job *job = context;
    job->reply_timer = 0;
    job->send(job);
    job_cancel(job);
    return G_SOURCE_REMOVE;
}

static gboolean extend(void *context)
{
    struct job *job = context;
    job->extend(job);
    return G_SOURCE_CONTINUE;
}

static bool move_card(const struct job *job)
{
    struct sim_slot *slot = job->slot;
    if (slot->card == NULL || (job->fault.action != FAULT_PULL && job->fault.action != FAULT_SWAP))
        return false;
    const struct card_kind *kind = card_kind_named(slot->card->kind.name);
    if (job->fault.action == FAULT_PULL || kind == NULL)
        sim_slot_remove(slot);
    else
        sim_slot_insert(slot, card_new(kind, NO_BYTES), NULL);
    return true;
}

bool job_start(struct job *job, struct bytes reply)
{
    struct sim_reader *reader = job->slot->reader;
    unsigned work_ms = reader->work_ms;
    bool extends =
        job->extend != NULL && !reader->works_silently && job->fault.action != FAULT_DELAY;
    reader->work_ms = 0;
    reader->works_silently = false;
    if (move_card(job))
        return false;

    job->reply = g_byte_array_append(g_byte_array_new(), reply.data, (guint)reply.size);
    if (job->fault.action == FAULT_DELAY || job->fault.action == FAULT_BUSY)
        work_ms += job->fault.amount;
    if (work_ms == 0) {
        finish(job);
        return true;
    }
    job->reply_timer = g_timeout_add(work_ms, finish, job);
    if (extends)
        job->extension_timer = g_timeout_add(EXTENSION_INTERVAL_MS, extend, job);
    return true;
}
