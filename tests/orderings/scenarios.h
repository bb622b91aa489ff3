// The bounds of the exploration.
#pragma once

#include "tests/orderings/world.h"

extern const struct scenario scenarios[];
extern const size_t scenario_count;
