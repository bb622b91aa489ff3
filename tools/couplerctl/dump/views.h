// A dump for the eye, and for a script.
#pragma once

#include <json.h>

#include "tools/couplerctl/cards/tag.h"

GString *image_as_hex_view(const struct image *image);
// An object with the card's name and UID, with which each report on a tag starts.
json_object *tag_as_json(const struct tag *tag);
// With a `path`, the blocks are in that file and not in the object.
json_object *dump_as_json(const struct tag *tag, const char *path);
