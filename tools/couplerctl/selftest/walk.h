// The tap, the swap and the removal.
#pragma once

#include "tools/couplerctl/selftest/selftest.h"

// Fills in the steps, and checks the assumptions on each card. Ends at the first step that does not
// come about.
void walk_through_steps(struct selftest *test);
