// The control codes of SCardControl.
#pragma once

#include "ifdhandler/reader_state.h"

enum outcome control_run(struct slot *slot, unsigned long code, struct bytes input,
                         struct buffer *output);
