// Tries every ordering of a scenario's moves, the shortest first.
#pragma once

#include "tests/orderings/world.h"

struct exploration {
    size_t states;
    bool met_limit[LIMIT_COUNT];
    // Empty, or the rule that was broken and the steps that led there.
    char counter_example[8192];
};

// A broken rule counts as a counter-example if `shown` is its limit. NO_LIMIT is the usual.
void explore(const struct scenario *scenario, enum limit shown, struct exploration *exploration);
