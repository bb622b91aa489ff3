// The link operations that CCID has on every wire. `link` is the start of a ccid_link.
#pragma once

#include "transport/ccid_presence.h"

enum outcome ccid_status(struct link *link, unsigned slot);
enum outcome ccid_power_on(struct link *link, unsigned slot, struct buffer *atr);
enum outcome ccid_power_off(struct link *link, unsigned slot);
enum outcome ccid_set_protocol(struct link *link, unsigned slot, const struct atr *atr,
                               unsigned protocol);
enum outcome ccid_transmit(struct link *link, unsigned slot, const struct exchange *exchange);
enum outcome ccid_escape(struct link *link, unsigned slot, const struct exchange *exchange);
struct deadline ccid_events(struct link *link);
// Before the link is closed: tells the reader of each power-down that was put off.
void ccid_finish(struct link *link);
