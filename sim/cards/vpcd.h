// A card that is another program, such as vsmartcard's vicc. It is in its slot for as long as that
// program is connected to a port on the loopback address.
#pragma once

#include "sim/cards/card.h"

// `port` may be NULL for vsmartcard's usual one.
struct card *vpcd_listen(const char *port, bool is_contactless, GError **error);
