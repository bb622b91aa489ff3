// What the harnesses share.
#pragma once

#include <assert.h>

#include "support/log.h"

// Each harness defines this, and asserts what must hold whatever the input is.
void fuzz(struct bytes input);

bool is_part_of(struct bytes part, struct bytes whole);
bool is_printable(const char *text);

// The path of a file in memory, which holds `content` until the next call.
const char *as_file(struct bytes content);

// A fresh log. Every line of every log is checked to be printable.
struct log *fresh_log(void);
unsigned errors_logged(void);
