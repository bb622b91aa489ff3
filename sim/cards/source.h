// Where a card comes from.
#pragma once

#include "sim/cards/card.h"

// From KIND[:UID], vpcd[:PORT] or FILE, and then [:halts][:uri=URI|:text=TEXT|:ndef=HEX]. A file is
// looked for from `folder`.
struct card *card_from_argument(const char *argument, const char *folder, bool is_contactless,
                                GError **error);
