// The DESFire's native frames: a command code and its parameters, answered by a status and data.
#pragma once

#include "sim/cards/desfire/state.h"

// Puts the answer's data, and returns its status.
enum desfire_status desfire_take_frame(struct desfire *desfire, uint8_t code,
                                       struct bytes parameters, struct buffer *out);
