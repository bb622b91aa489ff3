#include "ifdhandler/pcscd/view.h"

enum {
    // The write is a few instructions away, so this is for a thread that the scheduler holds up.
    WRITE_MS = 250
};

// A thread has one place. With more threads than places, the one that is done first gives way.
static struct pending_write *place_of(struct pcscd_view *view, uintptr_t thread)
{
    struct pending_write *first_done = view->writes;
    for (struct pending_write *write = view->writes; write < view->writes + MOST_PENDING_WRITES;
         write++) {
        if (write->thread == thread)
            return write;
        if (deadline_later(write->present_by, write->absent_by).ns <
            deadline_later(first_done->present_by, first_done->absent_by).ns)
            first_done = write;
    }
    return first_done;
}

// When the event thread can no longer be overwritten with that state.
static struct deadline writes_done(const struct pcscd_view *view, bool of_present)
{
    struct deadline done = DEADLINE_NOW;
    for (const struct pending_write *write = view->writes;
         write < view->writes + MOST_PENDING_WRITES; write++)
        done = deadline_later(done, of_present ? write->present_by : write->absent_by);
    return done;
}

bool pcscd_view_shows_card(const struct pcscd_view *view)
{
    return view->card_is_in && view->removal == REMOVAL_NONE;
}

static bool owes_card(const struct pcscd_view *view)
{
    return view->has_ghost || pcscd_view_shows_card(view);
}

// A change waits for any write that would undo it.
static struct deadline change_is_due(const struct pcscd_view *view)
{
    if (owes_card(view) == view->event_thread_saw_card)
        return DEADLINE_NEVER;
    return writes_done(view, view->event_thread_saw_card);
}

struct deadline pcscd_view_wait_ends(const struct pcscd_view *view)
{
    if (view->wait_must_end)
        return DEADLINE_NOW;
    return view->removal == REMOVAL_UNSEEN ? writes_done(view, true) : change_is_due(view);
}

static bool tell_event_thread(struct pcscd_view *view, struct deadline now)
{
    if (change_is_due(view).ns <= now.ns)
        view->event_thread_saw_card = owes_card(view);
    if (view->event_thread_saw_card && !pcscd_view_shows_card(view))
        view->removal = REMOVAL_UNSEEN;
    return view->event_thread_saw_card;
}

static void note_application(struct pcscd_view *view, enum host_event event, uintptr_t thread,
                             struct deadline now)
{
    struct pending_write write = {.thread = thread};
    bool is_asked = event == PRESENCE_ASKED;
    if (event == POWER_ACTION_DONE || (is_asked && pcscd_view_shows_card(view)))
        write.present_by = deadline_plus_ms(now, WRITE_MS);
    else if (event == TOLD_OF_NO_CARD || is_asked)
        write.absent_by = deadline_plus_ms(now, WRITE_MS);
    *place_of(view, thread) = write;
    if (event == POWER_ACTION_DONE && !view->event_thread_saw_card)
        view->has_ghost = true;
}

bool pcscd_view_step(struct pcscd_view *view, enum host_event event, uintptr_t thread,
                     struct deadline now)
{
    if (thread != EVENT_THREAD)
        note_application(view, event, thread, now);
    switch (event) {
    case CARD_INSERTED:
        view->card_is_in = true;
        break;
    case CARD_REMOVED:
        view->card_is_in = false;
        view->removal = REMOVAL_UNSEEN;
        break;
    case PRESENCE_ASKED:
        if (thread == EVENT_THREAD)
            return tell_event_thread(view, now);
        break;
    case WAIT_BEGUN:
        if (view->event_thread_saw_card)
            view->has_ghost = false;
        // The connections to a ghost have yet to be told of its removal.
        if (view->removal == REMOVAL_BEING_SEEN && !view->has_ghost)
            view->removal = REMOVAL_NONE;
        break;
    case WAIT_ENDED:
        view->wait_must_end = false;
        if (view->removal == REMOVAL_UNSEEN)
            view->removal = REMOVAL_BEING_SEEN;
        break;
    case WAIT_STOPPED:
        view->wait_must_end = true;
        break;
    default:
        break;
    }
    return pcscd_view_shows_card(view);
}
