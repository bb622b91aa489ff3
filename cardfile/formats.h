// Each format's reader and writer.
#pragma once

#include "cardfile/source.h"

// Fills a new image, or sets the source's error.
typedef bool format_reader(const struct source *source, struct image *image);
// False if the format has no place for the image's kind of card.
typedef bool format_writer(const struct image *image, GString *out);

format_reader flipper_read, proxmark_json_read, eml_read, mct_read, raw_read;
format_writer flipper_write, proxmark_json_write, eml_write, mct_write, raw_write;

// By the file's size. The reader below takes no other file.
bool is_proxmark_iso15693(const struct source *source);
format_reader proxmark_iso15693_read;
