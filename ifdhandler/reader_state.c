#include "ifdhandler/reader_state.h"

#include <string.h>

struct coupler_description reader_description(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct coupler_description description = reader->description;
    pthread_mutex_unlock(&reader->lock);
    return description;
}

struct options reader_options(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    struct options options = reader->options;
    pthread_mutex_unlock(&reader->lock);
    return options;
}

struct slot_description slot_description(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct slot_description description = slot->reader->description.slots[slot->number];
    pthread_mutex_unlock(&slot->reader->lock);
    return description;
}

struct activation slot_activation(struct slot *slot)
{
    pthread_mutex_lock(&slot->reader->lock);
    struct activation activation = slot->activation;
    pthread_mutex_unlock(&slot->reader->lock);
    return activation;
}

bool slot_is_sam(struct slot *slot)
{
    return slot_description(slot).role == ROLE_SAM;
}

void reader_note_link_error(struct reader *reader)
{
    pthread_mutex_lock(&reader->lock);
    log_take_last_error(&reader->log, reader->link_error);
    pthread_mutex_unlock(&reader->lock);
}

struct link_health reader_link_health(struct reader *reader)
{
    struct link_health health = {.is_up = io_lock_is_online(&reader->io)};
    pthread_mutex_lock(&reader->lock);
    memcpy(health.last_error, reader->link_error, sizeof health.last_error);
    pthread_mutex_unlock(&reader->lock);
    return health;
}
