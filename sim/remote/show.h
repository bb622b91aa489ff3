// What the simulator tells about itself.
#pragma once

#include "sim/core/reader_set.h"

// Each reader's lights, buzzer, field and cards. The caller frees the text.
char *show_readers(const struct reader_set *set, bool as_json);

// The commands `models` and `cards`.
void show_models(void);
void show_card_kinds(void);
