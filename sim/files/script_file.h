// A scripted card: a few fields, then lines "> command" and "< answer".
#pragma once

#include "cardfile/source.h"
#include "sim/cards/card.h"

bool script_starts_with(const char *line);
struct card *script_read(const struct source *source);
