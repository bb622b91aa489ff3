// The outcome of a selftest. It holds no key, UID, card data, or serial number of the reader.
#pragma once

#include "tools/couplerctl/selftest/selftest.h"

// The results as comments and then the exchanges, so that the whole is a log for --replay.
GString *report_as_file(const struct selftest *test);
void print_results(const struct selftest *test);
void print_results_as_json(const struct selftest *test, const char *path);
// Whether each step came about, and no assumption failed.
bool has_passed(const struct selftest *test);
