// NDEF records for the eye, and for a script. A tag's text reaches both with escapes in place of
// all that is not printable.
#pragma once

#include <glib.h>
#include <json.h>

// One line for each record.
void print_records(const GPtrArray *records);
json_object *records_as_json(const GPtrArray *records);
