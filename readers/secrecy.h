// How much of an exchange a trace may show. A key can be anywhere that the driver cannot see
// through, such as a sector trailer or a card's own command, so all is masked but what is known to
// be harmless.
#pragma once

#include "readers/guard.h"
#include "transport/link.h"

struct exchange apdu_exchange(struct bytes apdu, struct buffer *response);
struct exchange escape_exchange(const struct escape_rule *rule, struct bytes escape,
                                struct buffer *answer);
