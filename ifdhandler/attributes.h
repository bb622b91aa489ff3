// The attributes of SCardGetAttrib. None costs an exchange with the reader.
#pragma once

#include "ifdhandler/reader_state.h"

// False if there is no such attribute.
bool attribute_put(struct slot *slot, unsigned long id, struct buffer *value);
