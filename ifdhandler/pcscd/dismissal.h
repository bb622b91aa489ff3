// A workaround for pcscd 1.9.9 to 2.5.1, which can wait for ever for an event thread to end.
//
// EHDestroyEventHandler() sets the thread's exit flag, asks for TAG_IFD_POLLING_THREAD_KILLABLE,
// stops the wait and joins the thread. If the thread reports a card's removal just then, it clears
// that flag itself, in RFSetReaderEventState(). The thread looks at the flag after each wait, so a
// thread that comes back for another wait has missed its dismissal, and the driver must end it.
#pragma once

#include "support/deadline.h"

struct dismissal {
    pthread_mutex_t lock;
    enum {
        DISMISSAL_NONE,
        DISMISSAL_BEGUN,
        DISMISSAL_SENT,
        DISMISSAL_SEEN,
    } stage;
    pthread_t dismisser;
    bool told_present;
    // An application can ask for the same tag and cause a stop, but only a removal loses the flag.
    struct deadline removal_is_old;
};

void dismissal_init(struct dismissal *dismissal);
void dismissal_destroy(struct dismissal *dismissal);
// For a slot that is opened again, with a new event thread.
void dismissal_forget(struct dismissal *dismissal);

void dismissal_note_killable_question(struct dismissal *dismissal);
// Returns whether the stop is a dismissal.
bool dismissal_note_stop(struct dismissal *dismissal);
void dismissal_note_presence_told(struct dismissal *dismissal, bool present);
void dismissal_note_wait_ended(struct dismissal *dismissal);
// At the start of a wait.
bool dismissal_was_missed(struct dismissal *dismissal);
