#include "ifdhandler/host_view.h"

enum {
    // pcscd polls a driver with no wait function every 400 ms, and other hosts are taken to keep
    // up.
    HOST_POLL_MS = 500,
};

static struct deadline card_shows_at(const struct host_view *view)
{
    return view->card_is_in && !view->removal_is_untold ? view->hidden_until : DEADLINE_NEVER;
}

bool host_view_shows_card(const struct host_view *view, struct deadline now)
{
    return card_shows_at(view).ns <= now.ns;
}

struct deadline host_view_wait_ends(const struct host_view *view)
{
    if (view->wait_must_end)
        return DEADLINE_NOW;
    return view->card_has_ended_a_wait ? DEADLINE_NEVER : card_shows_at(view);
}

bool host_view_step(struct host_view *view, enum host_event event, struct deadline now)
{
    switch (event) {
    case CARD_INSERTED:
        view->card_is_in = true;
        break;
    case CARD_REMOVED:
        view->card_is_in = false;
        view->removal_is_untold = true;
        view->wait_must_end = true;
        break;
    case PRESENCE_ASKED:
        if (view->removal_is_untold)
            view->hidden_until = deadline_plus_ms(now, HOST_POLL_MS);
        view->removal_is_untold = false;
        break;
    case WAIT_ENDED:
        view->wait_must_end = false;
        view->card_has_ended_a_wait = host_view_shows_card(view, now);
        break;
    case WAIT_STOPPED:
        view->wait_must_end = true;
        break;
    default:
        break;
    }
    return host_view_shows_card(view, now);
}
