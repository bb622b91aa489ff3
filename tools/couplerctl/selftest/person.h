// What the selftest asks of the person at the reader.
#pragma once

#include <glib.h>
#include <stdbool.h>

enum reply {
    REPLY_NONE,
    REPLY_YES,
    REPLY_NO,
};

// From now on, Ctrl-C ends the test early, and the report is still written.
void catch_interrupts(void);
bool was_interrupted(void);

// Whether the standard input is a terminal, and the test goes on.
bool can_ask(void);
// REPLY_NONE if nobody can be asked, or the person does not know.
enum reply ask_person(const char *format, ...) G_GNUC_PRINTF(1, 2);
