// The data objects in an answer to PC/SC Part 3's FF C2.
#pragma once

#include "tools/couplerctl/text/reading.h"

// The status word is 90 00 even when an object has failed, so the objects give the verdict.
void judge_data_objects(struct reading *reading);
// A line of text for each object but the status. The caller frees the lines.
char **describe_data_objects(struct bytes objects);
