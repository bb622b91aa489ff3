// What a line of ifd-coupler.conf that cannot be used may have been meant to say.
#pragma once

#include "readers/options.h"

// The most that it may have been meant to allow: ESCAPES_ALL if nothing in it points to `escape`.
enum escape_policy bad_line_escapes(const char *line);
bool bad_line_may_be_heading(const char *line);
