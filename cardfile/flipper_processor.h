// The fields of ISO 14443-4 cards in Flipper Zero's files.
#pragma once

#include "cardfile/fields.h"

// Of the device type "Type 4 Tag", which forks of the firmware have. The second key repeats.
#define FLIPPER_NDEF_SIZE "NDEF Data Size"
#define FLIPPER_NDEF_DATA "NDEF Data"

bool flipper_is_ndef_line(const char *line);
// A file with no ATS gives the shortest ATS, which tells nothing.
bool flipper_read_ats(const struct fields *fields, struct image *image);
bool flipper_read_atqb(const struct fields *fields, struct image *image);
// Does nothing if the file has no message.
bool flipper_read_ndef(const struct fields *fields, struct image *image);
