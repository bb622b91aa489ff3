#include "ifdhandler/luns.h"

#include <stdlib.h>
#include <string.h>

struct unit {
    enum {
        UNIT_CLOSED,
        UNIT_OPEN,
        UNIT_CLOSING,
    } state;
    unsigned users;
    struct slot *slot;
};

struct entry {
    char *device_name;
    struct reader *reader; // NULL while it is being opened or closed
    struct unit units[LINK_MAX_SLOTS];
};

// Never held during I/O.
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct entry *entries[MAX_READERS];

static unsigned reader_number(unsigned long lun)
{
    return (unsigned)(lun >> 16);
}

static unsigned slot_index(unsigned long lun)
{
    return lun & 0xFFFF;
}

static bool is_in_range(unsigned long lun)
{
    return lun >> 16 < MAX_READERS && slot_index(lun) < LINK_MAX_SLOTS;
}

static struct unit *open_unit(unsigned long lun)
{
    struct entry *entry = is_in_range(lun) ? entries[reader_number(lun)] : NULL;
    struct unit *unit = entry != NULL ? &entry->units[slot_index(lun)] : NULL;
    return unit != NULL && unit->state == UNIT_OPEN ? unit : NULL;
}

static void drop_entry(struct entry **place)
{
    free((*place)->device_name);
    free(*place);
    *place = NULL;
    pthread_cond_broadcast(&changed);
}

static enum outcome add_entry(struct entry **place, const char *device_name)
{
    *place = calloc(1, sizeof **place);
    if (*place == NULL)
        return OUTCOME_FAILED;
    (*place)->device_name = strdup(device_name);

    struct reader *reader = NULL;
    enum outcome outcome = OUTCOME_FAILED;
    if ((*place)->device_name != NULL) {
        pthread_mutex_unlock(&lock);
        outcome = reader_open(device_name, &reader);
        pthread_mutex_lock(&lock);
    }
    (*place)->reader = reader;
    pthread_cond_broadcast(&changed);
    if (outcome != OUTCOME_OK)
        drop_entry(place);
    return outcome;
}

static void close_reader_if_unused(struct entry **place)
{
    for (size_t i = 0; i < LINK_MAX_SLOTS; i++)
        if ((*place)->units[i].state != UNIT_CLOSED)
            return;
    struct reader *reader = (*place)->reader;
    (*place)->reader = NULL;
    pthread_mutex_unlock(&lock);
    reader_close(reader);
    pthread_mutex_lock(&lock);
    drop_entry(place);
}

static enum outcome open_slot(struct entry *entry, unsigned index, const char *device_name)
{
    struct log *log = &entry->reader->log;
    struct unit *unit = &entry->units[index];
    if (strcmp(entry->device_name, device_name) != 0) {
        log_error(log,
                  "pcscd gave %s this reader's number too, as it does when two paths lead to one "
                  "library: make LIBPATH in reader.conf a copy of the library, not a link",
                  device_name);
        return OUTCOME_FAILED;
    }
    struct slot *slot = reader_shown_slot(entry->reader, index);
    if (slot == NULL || unit->state != UNIT_CLOSED) {
        log_debug(log, "slot %u is open already, or does not exist", index);
        return OUTCOME_FAILED;
    }
    presence_set_closed(&slot->presence, false);
    dismissal_forget(&slot->dismissal);
    first_look_expect(&slot->first_look);
    *unit = (struct unit){.state = UNIT_OPEN, .slot = slot};
    return OUTCOME_OK;
}

enum outcome lun_open(unsigned long lun, const char *device_name)
{
    if (!is_in_range(lun))
        return OUTCOME_FAILED;
    struct entry **place = &entries[reader_number(lun)];

    pthread_mutex_lock(&lock);
    while (*place != NULL && (*place)->reader == NULL)
        pthread_cond_wait(&changed, &lock);
    enum outcome outcome = *place == NULL ? add_entry(place, device_name) : OUTCOME_OK;
    if (outcome == OUTCOME_OK) {
        outcome = open_slot(*place, slot_index(lun), device_name);
        close_reader_if_unused(place);
    }
    pthread_mutex_unlock(&lock);
    return outcome;
}

bool lun_close(unsigned long lun)
{
    pthread_mutex_lock(&lock);
    struct unit *unit = open_unit(lun);
    if (unit != NULL) {
        unit->state = UNIT_CLOSING;
        presence_set_closed(&unit->slot->presence, true);
        while (unit->users > 0)
            pthread_cond_wait(&changed, &lock);
        wake_pipe_ring(&unit->slot->reader->wake); // the monitor powers the card down
        unit->state = UNIT_CLOSED;
        close_reader_if_unused(&entries[reader_number(lun)]);
    }
    pthread_mutex_unlock(&lock);
    return unit != NULL;
}

struct slot *lun_acquire(unsigned long lun)
{
    pthread_mutex_lock(&lock);
    struct unit *unit = open_unit(lun);
    if (unit != NULL)
        unit->users++;
    pthread_mutex_unlock(&lock);
    return unit != NULL ? unit->slot : NULL;
}

void lun_release(unsigned long lun)
{
    pthread_mutex_lock(&lock);
    struct unit *unit = &entries[reader_number(lun)]->units[slot_index(lun)];
    unit->users--;
    if (unit->state == UNIT_CLOSING)
        pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
}
