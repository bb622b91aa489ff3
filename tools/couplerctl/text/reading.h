// What an answer means.
#pragma once

#include "support/bytes.h"

struct controls;

struct reading {
    bool failed;
    struct bytes data; // the answer without its status
    char status[8];    // "6A 82"
    char text[128];    // "no such block"
};

struct meaning {
    uint16_t code;
    const char *text;
};

// `meanings` ends with a NULL text, which is also what an unlisted code gives.
const char *meaning_of(const struct meaning *meanings, unsigned code);

// Of a response that ends with a status word.
struct reading read_response(const struct controls *controls, struct bytes apdu,
                             struct bytes response);
// Of the answer to a control sequence. The text is empty if nothing is known.
struct reading read_answer(const struct controls *controls, struct bytes sequence,
                           struct bytes answer);
// Reports a reading that failed, and then returns false.
bool accept_reading(const struct reading *reading);
// Of an answer whose first byte is 00 or one of `errors`.
struct reading read_leading_status(const struct meaning *errors, struct bytes answer);
