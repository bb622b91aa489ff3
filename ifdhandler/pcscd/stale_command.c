#include "ifdhandler/pcscd/stale_command.h"

void stale_commands_step(struct stale_commands *stale, enum connection_event event,
                         bool card_is_shown)
{
    switch (event) {
    case ITS_CARD_LEFT:
        stale->card_awaits_connection = true;
        if (stale->t0 == T0_IN_USE)
            stale->t0 = T0_STALE;
        break;
    case CONNECTED_WITH_T1:
        if (card_is_shown)
            *stale = (struct stale_commands){0};
        break;
    case CONNECTED_WITH_T0:
    case SENT_WITH_T0:
        stale->t0 = card_is_shown ? T0_IN_USE : T0_STALE;
        break;
    case LAST_CONNECTION_CLOSED:
        stale->t0 = T0_UNUSED;
        break;
    }
}

bool stale_commands_include(const struct stale_commands *stale, bool is_t1)
{
    return is_t1 ? stale->card_awaits_connection : stale->t0 == T0_STALE;
}
