// A test of a physical reader, with a person who moves the cards.
#pragma once

#include "tools/couplerctl/pcsc/connection.h"

enum check_verdict {
    VERDICT_NOT_CHECKED,
    VERDICT_HOLDS,
    VERDICT_FAILS,
};

struct result {
    const char *subject;
    enum check_verdict verdict;
    char detail[200];
};

enum step {
    STEP_TAP,
    STEP_SWAP,
    STEP_REMOVAL,
    STEP_COUNT,
};

struct selftest {
    struct connection *connection;
    bool may_write;
    unsigned step_timeout_ms;

    struct buffer uid; // of the card on the reader; never in the report
    struct result steps[STEP_COUNT];
    unsigned stray_events; // card events that no step asked for
    GArray *assumptions;   // of struct result
    GString *cards;        // a line for each
    GString *exchanges;    // in the format of coupler-sim's --replay
};

// The details must hold no key, UID or card data.
struct result holds(const char *format, ...) G_GNUC_PRINTF(1, 2);
struct result fails(const char *format, ...) G_GNUC_PRINTF(1, 2);
struct result not_checked(const char *format, ...) G_GNUC_PRINTF(1, 2);
