// Scripted cases for what the sweep's single mishaps do not reach. Check gives each a process.
#pragma once

#include "tests/lockstep/session.h"

// Plugged in, with this card unless that is NULL.
struct cable *reader_with(const char *model, const char *card);
struct session session_on_antenna(struct host_reader *reader, int64_t patience);
// The type of a CCID command on any link, or 0 for any other message.
uint8_t command_type(const struct cable *cable, enum direction direction, struct bytes message);
void add_fault(struct cable *cable, struct fault_request request);

#define ck_assert_answer(answer, text) \
    ck_assert(bytes_equal(bytes_of((answer).data, (answer).size), hex(text)))

void add_exchange_tests(TCase *tests);
void add_link_tests(TCase *tests);
void add_opening_tests(TCase *tests);
void add_slots_tests(TCase *tests);
