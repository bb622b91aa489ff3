// What the simulator tells about itself.
#pragma once

#include "sim/bench.h"

// Each reader's lights, buzzer, field and cards. The caller frees it.
char *show_readers(const struct bench *bench, bool as_json);

// The commands `models` and `cards`.
void show_models(void);
void show_card_kinds(void);
