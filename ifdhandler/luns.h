// Which slot each of pcscd's logical unit numbers stands for. A Lun is reader << 16 | slot.
#pragma once

#include "ifdhandler/reader.h"

enum {
    // pcscd asks for this number in one byte.
    MAX_READERS = 255
};

// The first slot to open opens the reader, and the last to close closes it.
enum outcome lun_open(unsigned long lun, const char *device_name);
// Waits for the calls that are using the slot. False if it is not open.
bool lun_close(unsigned long lun);

// NULL if it is not open. Otherwise the slot stays until it is released.
struct slot *lun_acquire(unsigned long lun);
void lun_release(unsigned long lun);
