// What docs/readers.md leaves to hardware, and which check speaks to each assumption.
#pragma once

#include "tools/couplerctl/selftest/selftest.h"

// Adds a result that is not checked for each assumption about the reader's model.
void list_assumptions(struct selftest *test);
// Runs the checks that need a card, unless an earlier card has settled them.
void check_assumptions_on_card(struct selftest *test);
// Runs the others, after the steps and on a direct connection.
void check_assumptions_on_reader(struct selftest *test);
