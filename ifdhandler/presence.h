// The shell around the machines that decide what the host is told of one slot's card. It gives them
// a lock, the time and the calling thread, and sleeps for the wait function.
#pragma once

#include "ifdhandler/pcscd/stale_command.h"
#include "ifdhandler/pcscd/view.h"

struct presence {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    bool is_closed;

    bool is_for_pcscd;
    struct host_view host;
    struct pcscd_view pcscd;
    struct stale_commands stale;
    uintptr_t event_thread;
};

void presence_init(struct presence *presence, bool is_for_pcscd);
void presence_destroy(struct presence *presence);

// The truth, from the link.
void presence_insert(struct presence *presence);
void presence_remove(struct presence *presence);
bool presence_card_is_in(struct presence *presence);

// Whether there is a card that the host may use now.
bool presence_shows_card(struct presence *presence);
// For a call from the host. Returns the answer to PRESENCE_ASKED.
bool presence_note_call(struct presence *presence, enum host_event event);
void presence_note_event_thread(struct presence *presence);
// Whether the caller is pcscd's event thread, and was last told of a card, or of none.
bool presence_caller_follows_card(struct presence *presence);
bool presence_caller_awaits_card(struct presence *presence);
void presence_wait(struct presence *presence, struct deadline deadline);
// While closed, no wait lasts.
void presence_set_closed(struct presence *presence, bool is_closed);
bool presence_is_closed(struct presence *presence);

void presence_note_connection(struct presence *presence, enum connection_event event);
bool presence_command_is_stale(struct presence *presence, bool is_t1);
