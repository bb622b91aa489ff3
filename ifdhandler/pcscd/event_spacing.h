// A workaround for pcsc-lite 2.5.1 and 2.5.2, whose client library misreads an event that comes
// while it is still fetching the state after the one before, whichever readers the two are of. So
// the event threads of all slots take turns, some milliseconds apart.
#pragma once

// On an event thread, just before the return that makes it signal a card's coming or going.
void event_spacing_await_turn(void);
