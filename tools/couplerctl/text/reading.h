// What an answer means.
#pragma once

#include "support/bytes.h"
#include "tools/couplerctl/text/meaning.h"

struct controls;

struct reading {
    bool failed;
    bool has_objects;  // `data` is data objects of PC/SC Part 3
    struct bytes data; // the answer without its status
    char status[8];    // "6A 82"
    char text[128];    // "no such block"
};

// Of the response to an APDU, or to a card's native frame.
struct reading read_response(const struct controls *controls, struct bytes apdu,
                             struct bytes response);
// Of the answer to a control sequence. The text is empty if nothing is known.
struct reading read_answer(const struct controls *controls, struct bytes sequence,
                           struct bytes answer);
// Reports a reading that failed, and then returns false.
bool accept_reading(const struct reading *reading);
// Of an answer whose first byte is 00 or one of `errors`.
struct reading read_leading_status(const struct meaning *errors, struct bytes answer);
