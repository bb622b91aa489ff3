// The link operations that CCID has on every wire. Their `link` is the start of a ccid_link.
#pragma once

#include "transport/ccid_exchange.h"

extern const struct link_ops ccid_link_ops;
