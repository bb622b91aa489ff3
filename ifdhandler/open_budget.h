// How long the host may be kept waiting for a reader. It opens readers one by one, and serves
// nobody meanwhile. One reader may cost it under 1 s, and eight in a row under 2 s.
#pragma once

#include "support/deadline.h"

struct open_budget {
    struct deadline began;
    struct deadline first_answer_due;
    struct deadline ends;
};

struct open_budget open_budget_take(void);
void open_budget_spend(const struct open_budget *budget, bool reader_was_silent);
